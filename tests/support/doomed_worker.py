"""A real worker that is killed in mid-transaction, as soon as it has saved a row of the model named."""

import os
import signal
import sys

import django
from django.db.models.signals import post_save


def die(**_):
    os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    from portal.celery import app

    django.setup()
    post_save.connect(die, sender=sys.argv[1])
    app.worker_main(["--quiet", "worker", "--queues=work", "--pool=solo", "--without-gossip", "--without-mingle"])
