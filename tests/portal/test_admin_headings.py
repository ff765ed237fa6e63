from django.contrib.admin.utils import label_for_field
from django.utils.functional import Promise

from portal.admin.site import site


def test_no_column_of_an_admin_list_is_headed_by_a_field_name():
    made_up = [
        f"{model._meta.label}.{column}"
        for model, screen in site._registry.items()
        for column in screen.list_display
        if column != "__str__"
        and not isinstance(label := label_for_field(column, model, screen), Promise)
        and not label.isupper()  # such as CUPS, the same in both languages
    ]
    assert len(site._registry) > 10
    assert made_up == []
