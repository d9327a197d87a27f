"""HTTPS, and a new certificate on SIGHUP."""

import http.client
import shutil
import signal
import ssl

import pytest

from harness.collector import Collector, run
from harness.lab import output_of
from harness.process import DEADLINE, program

pytestmark = [pytest.mark.sanitize, pytest.mark.threads]


def make_pair(folder, name, days=1):
    """A self-signed certificate for 127.0.0.1, and its key. With days below 0 it has expired."""
    certificate, key, request = (folder / f"{name}.{kind}" for kind in ("crt", "key", "csr"))
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    openssl = program("openssl")
    output_of(
        openssl,
        "req",
        "-newkey=ec",
        "-pkeyopt=ec_paramgen_curve:P-256",
        "-nodes",
        *names,
        "-keyout",
        key,
        "-out",
        request,
    )
    output_of(
        openssl,
        "x509",
        "-req",
        "-in",
        request,
        "-key",
        key,
        "-copy_extensions=copy",
        "-days",
        days,
        "-out",
        certificate,
    )
    return certificate, key


def client_trusting(collector, certificate):
    trust = ssl.create_default_context(cafile=certificate)
    return http.client.HTTPSConnection("127.0.0.1", collector.http_port, timeout=DEADLINE, context=trust)


def is_served(client):
    client.request("GET", "/api/v1/status")
    return b'"version"' in client.getresponse().read()


def test_a_good_new_certificate_is_taken_and_a_bad_one_keeps_the_old(tmp_path):
    first, second, expired = make_pair(tmp_path, "first"), make_pair(tmp_path, "second"), make_pair(tmp_path, "old", -1)
    certificate, key, junk = tmp_path / "served.crt", tmp_path / "served.key", tmp_path / "junk"
    junk.write_text("no PEM")

    def install(pair):
        shutil.copy(pair[0], certificate)
        shutil.copy(pair[1], key)

    install(first)
    with Collector(tmp_path, "--http-tls-certificate", certificate, "--http-tls-key", key) as collector:
        earlier = client_trusting(collector, first[0])
        assert is_served(earlier)
        faults = {
            "is not the key of": (second[0], first[1]),
            "no PEM certificate": (junk, first[1]),
            "no PEM key": (first[0], junk),
            "has expired": expired,
        }
        for words, pair in faults.items():
            install(pair)
            collector.process.send_signal(signal.SIGHUP)
            collector.process.wait_for_log(words)
            assert is_served(client_trusting(collector, first[0]))
        install(second)
        collector.process.send_signal(signal.SIGHUP)
        collector.process.wait_for_log("certificate reloaded")
        assert is_served(client_trusting(collector, second[0]))
        assert is_served(earlier)
        with pytest.raises((OSError, http.client.HTTPException)):
            collector.request("/healthz")
    assert f"dashboard on https://127.0.0.1:{collector.http_port}/" in collector.log


def test_an_unusable_certificate_stops_the_start(tmp_path):
    assert "need each other" in run("check-config", "--http-tls-key", "key.pem").stderr
    files = ["--http-tls-certificate", tmp_path / "absent.crt", "--http-tls-key", tmp_path / "absent.key"]
    done = run(
        "serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data-dir", tmp_path, *files, timeout=DEADLINE
    )
    assert (done.returncode, "absent.crt: No such file" in done.stderr) == (1, True), done.stderr
