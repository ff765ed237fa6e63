from django.core.management import call_command


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False)
