"""A rediss:// broker is verified, by the doorbell and the worker alike."""

import shutil
from contextlib import ExitStack

import pytest
from kombu import pools

from tacline.service.queue.broker import Doorbell, queue_name
from tacline.service.queue.broker_tls import distrust, url_fault
from tacline.service.settings import Settings
from tests.support.servers import Redis, eventually
from tests.support.service import QuickDeployment
from tests.support.tls import certificate, tls_before

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not on PATH")


@pytest.fixture(autouse=True)
def fresh_connections():
    """kombu shares a process's connections by host and port, whatever their TLS options."""
    pools.reset()


@pytest.fixture(scope="module")
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(scope="module")
def url(redis, tmp_path_factory):
    folder, here = tmp_path_factory.mktemp("tls"), "IP:127.0.0.1"
    authority = certificate(folder, "ca")
    shown = {
        "right": certificate(folder, "right", here, authority),
        "self-signed": certificate(folder, "own", here),
        "another host": certificate(folder, "other", "DNS:other.invalid", authority),
    }
    with ExitStack() as stack:
        ports = {name: stack.enter_context(tls_before(redis.port, c)) for name, c in shown.items()}
        yield (
            lambda name, query: (
                f"rediss://127.0.0.1:{ports[name]}/0"
                + query.replace("CA", f"ssl_ca_certs={authority}")
            )
        )


@pytest.mark.parametrize(
    ("shown", "query", "why"),
    [
        ("self-signed", "", "self-signed"),
        ("self-signed", "?CA", "self-signed"),
        ("self-signed", "?ssl_check_hostname=false", "self-signed"),
        ("right", "", "issuer"),
        ("another host", "?CA", "for another host"),
        ("right", "?CA", None),
        ("another host", "?CA&ssl_check_hostname=false", None),
        ("self-signed", "?ssl_cert_reqs=none", None),
    ],
)
def test_the_doorbell_rings_only_a_broker_that_it_can_trust(redis, url, shown, query, why, caplog):
    redis.client.flushall()
    assert url_fault(url(shown, query)) is None
    doorbell = Doorbell(Settings(broker_url=url(shown, query)))
    doorbell.ring("bulk")
    assert redis.client.llen(queue_name("bulk")) == (0 if why else 1)
    if why:
        assert why in distrust(doorbell.failure())
        assert "ssl_ca_certs" in caplog.text
    else:
        assert doorbell.reachable()


def test_options_that_cannot_work_are_named(tmp_path):
    (tmp_path / "words").write_text("no certificate")
    start = "rediss://:secret@127.0.0.1/0"
    for rest, words in {
        "?ssl_cert_reqs=no": "must be one of",
        "?ssl_check_hostname=0": "must be one of",
        f"?ssl_ca_certs={tmp_path}/none": "cannot be read",
        f"?ssl_ca_certs={tmp_path}/words": "no certificate",
        ";redis://127.0.0.1/1": "all must be",
    }.items():
        assert words in url_fault(start + rest)
        assert "secret" not in url_fault(start + rest)


def deployment(folder, broker_url):
    found = QuickDeployment(folder, database_url=f"sqlite:///{folder}/db", broker_url=broker_url)
    found.prepare()
    return found


@pytest.mark.parametrize(("shown", "query"), [("self-signed", ""), ("another host", "?CA")])
def test_a_worker_stops_at_a_certificate_that_is_refused(url, tmp_path, shown, query):
    with deployment(tmp_path, url(shown, query)) as running:
        ended = running.command("worker")
        assert ended.returncode
        assert "certificate is refused" in ended.stderr


@pytest.mark.long
def test_the_api_says_why_it_is_not_ready(url, tmp_path):
    with deployment(tmp_path, url("self-signed", "")) as running:
        running.start_api()
        assert "certificate is refused" in running.api.get("/readyz").json()["detail"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("shown", "query"), [("right", "?CA"), ("self-signed", "?ssl_cert_reqs=none")]
)
def test_a_worker_answers_through_tls(redis, url, tmp_path, shown, query):
    redis.client.flushall()
    with deployment(tmp_path, url(shown, query)) as running:
        Doorbell(Settings(broker_url=url(shown, query))).ring("bulk")
        assert redis.client.llen(queue_name("bulk"))
        running.start("worker", "--processes", 1)
        eventually(lambda: not redis.client.llen(queue_name("bulk")))
