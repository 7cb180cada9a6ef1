"""Whom the viewer answers, and how it fails to start."""

import http.client
import os
import socket
from urllib.parse import urlsplit

import psutil
import pytest

import fracbif
from browsing import viewer
from sweeping import invoke

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22 + "==",
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("server") / "line.h5"
    fracbif.sweep("logistic", vary={"r": "2.5:4:20"}, transient=400, steps=400, out=path)
    return path


@pytest.fixture(scope="module")
def port(path):
    # Bokeh's own settings must not open the viewer up.
    with viewer(path, os.environ | {"BOKEH_ALLOW_WS_ORIGIN": "*", "BOKEH_RESOURCES": "cdn"}) as address:
        yield urlsplit(address).port


def get(port, target="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", target, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


def test_it_listens_on_loopback_alone(port):
    listening = {
        connection.laddr.ip
        for child in psutil.Process().children(recursive=True)
        if child.status() != psutil.STATUS_ZOMBIE and "view" in child.cmdline()
        for connection in child.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}


def test_it_serves_its_own_scripts(port):
    status, page = get(port, Host=f"localhost:{port}")
    assert status == 200 and b"/static/js/bokeh.min.js" in page and b"cdn.bokeh.org" not in page


def test_other_origins_and_hosts_are_refused(port):
    assert get(port, "/ws", Origin="http://elsewhere.invalid", **WEBSOCKET)[0] == 403
    assert get(port, "/autoload.js", Origin=f"http://127.0.0.1:{port + 1}")[0] == 403
    assert get(port, Host=f"elsewhere.invalid:{port}")[0] == 403


def test_a_busy_port_gets_a_clear_message(path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = invoke("view", path, "--port", taken.getsockname()[1], "--no-browser")
    assert outcome.exit_code == 1 and "is in use" in outcome.output and "--port" in outcome.output


def test_a_single_point_is_refused(tmp_path):
    fracbif.sweep("logistic", out=tmp_path / "point.h5")
    outcome = invoke("view", tmp_path / "point.h5", "--no-browser")
    assert outcome.exit_code == 2 and "fracbif plot" in outcome.output
