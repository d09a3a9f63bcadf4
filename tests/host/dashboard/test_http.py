import asyncio
import csv
import io
import json
import re
from contextlib import closing
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from bladepulse._dashboard.access import Access, is_loopback
from bladepulse._dashboard.app import create_app
from bladepulse._service.fleet import Fleet
from bladepulse._service.model.levels import Levels
from bladepulse._service.service import AlarmService
from bladepulse._service.storage.store import Store
from bladepulse_gateway.detect.findings import Day
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.broker import BrokerSettings
from tests.rig.host import DAY_S, RAISED_S
from tests.rig.programs import wait_for
from tests.rig.witnesses import far_crack, report_with_readings


@pytest.fixture
def stranger(host):
    with httpx.Client(base_url=host.url, trust_env=False, timeout=60) as client:
        yield client


def routes(host, method):
    paths = host.http.get("/openapi.json").json()["paths"]
    return [path.format(id="a", site="a", turbine="a") for path in paths if method in paths[path]]


def test_on_loopback_reading_is_free_and_every_action_needs_the_token(host, stranger, alarm):
    assert alarm in stranger.get("/api/alarms").json()
    assert "/api/alarms/a/ack" in routes(host, "post")
    for route in routes(host, "post"):
        assert stranger.post(route, json={}).status_code == 401
        assert stranger.post(route, json={}, headers={"Authorization": "Bearer wrong"}).status_code == 401
    acknowledged = stranger.post(f"/api/alarms/{alarm['id']}/ack", params={"token": host.token})
    assert acknowledged.json()["state"] == "acknowledged"
    assert (host.data / "token").stat().st_mode & 0o077 == 0
    assert host.token not in host.log.read_text()


@pytest.mark.parametrize("headers", [{"Host": "farm.example"}, {"X-Forwarded-For": "192.0.2.1"}])
def test_through_a_proxy_reading_needs_the_token(host, stranger, headers):
    for route in {*routes(host, "get")} - {"/healthz"}:
        assert stranger.get(route, headers=headers).status_code == 401, route
    assert host.http.get("/api/alarms", headers=headers).is_success


@pytest.mark.parametrize(
    ("address", "status"),
    [("::1", 200), ("0.0.0.0", 401), ("192.0.2.1", 401)],
)
def test_off_loopback_reading_needs_the_token(host, tmp_path, address, status):
    """The application is called directly, so that no test listens off loopback."""
    with closing(Store(tmp_path / "host.db")) as store:
        service = AlarmService(Fleet(store, Levels(), [], 0), BrokerSettings(host.broker_url), "all", 900)
        transport = httpx.ASGITransport(create_app(service, Access("token", is_loopback(address))))
        client = httpx.AsyncClient(transport=transport, base_url="http://localhost")
        routes = ("/", "/api/alarms", "/metrics", "/?token=token")
        assert [asyncio.run(client.get(route)).status_code for route in routes] == [status] * 3 + [200]


def test_an_unsound_host_fails_its_health_check_and_tells_only_a_reader_why(host, tmp_path):
    with closing(Store(tmp_path / "host.db")) as store:
        service = AlarmService(Fleet(store, Levels(), [], 0), BrokerSettings(host.broker_url), "all", 900)
        transport = httpx.ASGITransport(create_app(service, Access("token", False)))
        client = httpx.AsyncClient(transport=transport, base_url="http://localhost")
        stranger, reader = (asyncio.run(client.get(route)) for route in ("/healthz", "/healthz?token=token"))
    assert (stranger.status_code, stranger.json()) == (503, {"ok": False})
    assert "No link to the broker" in reader.json()["problems"][0]


@pytest.mark.parametrize(
    ("action", "body", "status", "cause"),
    [
        ("ack", b"{", 422, "not JSON"),
        ("ack", b'{"by": ""}', 422, "Check by"),
        ("ack", b'{"note": "\\ud800"}', 422, "Check note"),
        ("ack", b" " * (2**20 + 1), 413, "too large"),
        ("shelve", b"{}", 422, "either until or duration_s"),
        ("shelve", b'{"duration_s": NaN}', 422, "Check duration_s"),
        ("shelve", b'{"until": "2001-01-01T00:00:00Z"}', 422, "in the future"),
        ("shelve", b'{"until": "2030-01-01T00:00:00"}', 422, "timezone"),
        ("location", b'{"result": {"modes": []}}', 422, "Check result.damage"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_gets_its_cause_and_changes_nothing(host, alarm, action, body, status, cause):
    route = f"/api/alarms/{alarm['id']}"
    answer = host.http.post(f"{route}/{action}", content=body, headers={"Content-Type": "application/json"})
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text
    assert host.http.get(route).json() == alarm


def test_the_history_exports_with_no_formula_and_no_loss(host, alarm):
    plain = 'Böe, "gust"\nsecond line; −3 °C'
    for note in ("=1+1", " +1", "@SUM(A1)", "-1", "\t=1", "seen;=1+1", plain):
        host.http.post(f"/api/alarms/{alarm['id']}/ack", json={"by": "=me", "note": note}).raise_for_status()
    text = host.http.get("/api/history.csv").content.decode("utf-8-sig")
    rows = [row for row in csv.DictReader(io.StringIO(text, newline="")) if row["alarm"] == alarm["id"]]
    assert [(row["action"], row["by"]) for row in rows] == [("raised", "")] + 7 * [("acknowledged", "'=me")]
    assert [row["note"] for row in rows[1:]] == [
        "'=1+1",
        "' +1",
        "'@SUM(A1)",
        "'-1",
        "'\t'=1",
        "seen;'=1+1",
        plain,
    ]


def metrics_of(host, site):
    families = text_string_to_metric_families(host.http.get("/metrics").text)
    return {s.name: (s.labels, s.value) for f in families for s in f.samples if s.labels.get("site") == site}


def test_the_metrics_carry_readings_and_never_count_an_unjudged_turbine_as_healthy(host, gateway, site):
    gateway.say(messages.REPORT, report_with_readings())
    wait_for(lambda: "bladepulse_node_supply_volts" in metrics_of(host, site), "the readings")
    own = metrics_of(host, site)
    last_node = {"site": site, "turbine": "t07", "blade": "2", "station": "root"}  # blade 3 sends none
    assert own["bladepulse_node_temperature_celsius"] == (last_node, -3.5)
    assert own["bladepulse_node_supply_volts"] == (last_node, 3.28)
    assert own["bladepulse_node_edge_frequency_hertz"] == (last_node, 1.0812)
    assert (own["bladepulse_turbines"][0]["status"], own["bladepulse_turbine_judged"][1]) == ("healthy", 1)

    gateway.go_offline()
    wait_for(lambda: not metrics_of(host, site)["bladepulse_turbine_judged"][1], "the will")
    own = metrics_of(host, site)
    assert own["bladepulse_turbines"][0]["status"] == "unknown"
    assert "bladepulse_node_supply_volts" not in own

    gateway.come_online()
    gateway.send(alarm=far_crack())
    host.wait_for_alarm(site=site)
    assert metrics_of(host, site)["bladepulse_damage_frequency_change_ratio"][1] == -0.0045


def test_prometheus_reads_the_metrics(host, alarm, site):
    own = metrics_of(host, site)
    assert own["bladepulse_damage_change_ratio"] == ({"site": site, "turbine": "t07", "blade": "2"}, 0.02)
    assert own["bladepulse_gateway_online"][1] == own["bladepulse_alarms_open"][1] == 1
    assert own["bladepulse_turbines"][0]["status"] == "damage"


def test_chart_points_come_by_station_and_span_and_a_repeated_one_replaces_itself(host, gateway, site):
    for day, station, excess in [(0, "root", 0), (10, "root", 0), (11, "mid", 0), (10, "root", 0.01)]:
        gateway.send(day=Day(RAISED_S + day * DAY_S, station, (excess, None, 0), (1, 2, 3), 9))
    gateway.wait_until_acknowledged()
    route = f"/api/turbines/{site}/t07/days"
    assert len(host.http.get(route, params={"station": "root"}).json()) == 2
    (last,) = host.http.get(route, params={"station": "root", "days": 9}).json()
    assert (last["time"], last["excess"]) == ("2025-05-02T03:10:00Z", [0.01, None, 0])


def test_the_interfaces_page_shows_what_the_host_really_has(host, alarm):
    page = (Path(__file__).parents[3] / "docs" / "interfaces.md").read_text("utf-8")
    paths = host.http.get("/openapi.json").json()["paths"]
    real = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
    assert set(re.findall(r"`((?:GET|POST) /\S*)`", page)) == real - {"GET /openapi.json"}
    metrics = re.findall(r"^# TYPE (bladepulse_\w+)", host.http.get("/metrics").text, re.MULTILINE)
    assert set(re.findall(r"`(bladepulse_\w+)`", page)) == set(metrics)
    example = json.loads(page.split("```json")[1].split("```")[0])
    assert example | {"id": alarm["id"], "site": alarm["site"]} == alarm
