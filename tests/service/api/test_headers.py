"""Users' text in a header."""

import re
from urllib.parse import unquote

import pytest

from tacline.service.api.common import csv_download
from tacline.service.client.connection import Connection, RefusedError


@pytest.mark.parametrize(
    "name", ["fit_Øresund", "北海", 'a"b\\c', "two\r\nlines", "50%; x=y", "a/b"]
)
def test_any_name_can_be_that_of_a_download(name):
    header = csv_download(name, []).headers["content-disposition"]
    form = r"""attachment; filename="[\w.-]+"; filename\*=UTF-8''([\w.%~-]+)"""
    assert unquote(re.fullmatch(form, header, re.ASCII)[1]) == f"{name}.csv"


def test_a_plain_name_is_given_once():
    assert (
        csv_download("a_b", []).headers["content-disposition"] == 'attachment; filename="a_b.csv"'
    )


def test_a_name_in_a_path_survives_a_redirect(embedded):
    reply = embedded.api.get("/v1/fisheries/北海/")
    assert unquote(reply.headers["location"]).endswith("/v1/fisheries/北海")


def test_a_key_that_no_header_can_hold_is_refused_and_not_shown(embedded):
    for key in ("“secret”", "sec\nret"):
        with pytest.raises(RefusedError, match="Copy it again"):
            Connection(embedded.url, key)
