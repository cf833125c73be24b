import os
import signal
import ssl
import subprocess

import pytest
from yarl import URL

from oracle_watchdog import egress, net
from oracle_watchdog.config.environment import read_environment
from oracle_watchdog.errors import InputError
from tests.support.gateways import ForwardProxy, TlsFront
from tests.support.process import COMMAND, cli, eventually
from tests.support.rules import ADDRESS, NOWHERE, http_source, write_rules


async def fetch(url):
    async with net.new_session() as session:
        return await net.request(session, "GET", url)


@pytest.mark.parametrize("secure", [False, True])
def test_everything_the_agent_sends_takes_the_proxy_and_authority_in_dotenv(
    desk, serve, authority, run_agent, tmp_path, secure
):
    proxy, context, ports = serve("ops:p@ss/word", kind=ForwardProxy), authority.issue(), set()

    def address(port, scheme="http"):
        port = serve(port, context, kind=TlsFront).port if secure else port
        ports.add(port)
        return f"{scheme}{'s' * secure}://127.0.0.1:{port}"

    name = "https_proxy" if secure else "HTTP_PROXY"
    login = proxy.url.replace("//", "//ops:p%40ss%2Fword@")
    (tmp_path / ".env").write_text(f"{name}={login}\nSSL_CERT_FILE={authority.file}\n")
    venue, ping, apprise, alertmanager = serve(lambda _: {"price": 1}), serve(), serve(), serve()
    node = desk.chain.anvil.port
    rules = desk.rules(
        1,
        address(node),
        {"ws": address(node, "ws")},
        heartbeat_url=address(ping.port),
        references={"r": {"sources": [http_source(address(venue.port))]}},
    )
    rules["receivers"]["oncall"]["url"] = address(desk.pagerduty.port)
    rules["receivers"]["ops"]["url"] = address(desk.slack.port)
    rules["receivers"]["other"] = {"type": "apprise", "url": address(apprise.port, "json")}
    rules["receivers"]["am"] = {"type": "alertmanager", "urls": address(alertmanager.port)}
    rules["oracles"]["o"]["feeds"]["F0"]["reference"] = "r"
    desk.publish(0, age=5000)
    agent = run_agent(rules)
    servers = (venue, ping, apprise, alertmanager, desk.pagerduty, desk.slack)
    eventually(lambda: all(server.accepted for server in servers) and proxy.reached == ports)
    assert "WebSocket" not in agent.log()


def test_a_reload_follows_an_edited_dotenv(desk, serve, run_agent, tmp_path):
    old, new = serve(kind=ForwardProxy), serve(kind=ForwardProxy)
    (tmp_path / ".env").write_text(f"HTTP_PROXY={old.url}")
    desk.publish(0)
    agent = run_agent(desk.rules(1))
    (tmp_path / ".env").write_text(f"HTTP_PROXY={new.url}")
    agent.process.send_signal(signal.SIGHUP)
    eventually(lambda: old.reached and new.reached)


def test_init_downloads_a_directory_through_the_proxy(serve, authority, tmp_path):
    feed = {"name": "A / USD", "proxyAddress": ADDRESS, "heartbeat": 60, "threshold": 1}
    front = serve(serve(lambda _: [feed]).port, authority.issue(), kind=TlsFront)
    proxy = serve(kind=ForwardProxy)
    (tmp_path / ".env").write_text(f"HTTPS_PROXY={proxy.url}\nSSL_CERT_FILE={authority.file}")
    assert cli("init", "--directory", front.url, cwd=tmp_path).returncode == 0
    assert proxy.reached == {front.port}


@pytest.mark.parametrize(
    ("exempt", "url", "direct"),
    [
        ("*", "https://a.test", True),
        ("x.test, A.TEST", "wss://node.a.test", True),
        (".a.test", "https://a.test", True),
        ("*.a.test", "https://node.a.test", True),
        ("a.test", "https://data.test", False),
        ("a.test:443", "https://a.test", True),
        ("a.test:8545", "https://a.test", False),
        ("127.0.0.0/8", "https://127.0.0.2:1", True),
        ("127.0.0.1", "https://127.0.0.2", False),
        ("::1", "https://[::1]:1", True),
    ],
)
@pytest.mark.parametrize("name", ["NO_PROXY", "no_proxy"])
def test_no_proxy_names_hosts_domains_ports_and_networks(name, exempt, url, direct):
    way_out = egress.Egress({"HTTPS_PROXY": "127.0.0.1:1", name: exempt})
    assert way_out.proxy_for(URL(url)) == (None if direct else URL(NOWHERE))


def test_the_environment_outranks_either_spelling_in_dotenv(tmp_path, monkeypatch):
    (tmp_path / ".env").write_text("https_proxy=http://127.0.0.1:2")
    monkeypatch.setenv("HTTPS_PROXY", NOWHERE)
    way_out = egress.Egress(read_environment([tmp_path / "rules.yaml"]))
    assert way_out.proxy_for(URL("https://a.test")) == URL(NOWHERE)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("HTTPS_PROXY", "socks5://u:hunter22@127.0.0.1:1", "is not an HTTP proxy"),
        ("HTTP_PROXY", "http://u:hunter22/x@127.0.0.1:1", "percent-encoded"),
        ("NO_PROXY", "localhost  # ours", "# comment"),
        ("SSL_CERT_FILE", "missing.pem", "No such file"),
        ("REQUESTS_CA_BUNDLE", __file__, "holds no certificate"),
    ],
)
def test_an_unusable_variable_is_refused_by_name(name, value, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}") as refusal:
        egress.use({name: value})
    assert "hunter22" not in str(refusal.value)
    assert name not in os.environ


@pytest.mark.parametrize("form", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "SSL_CERT_DIR", "DER"])
async def test_a_private_authority_adds_to_the_public_ones(serve, authority, tmp_path, form):
    der = tmp_path / "ca.cer"
    der.write_bytes(ssl.PEM_cert_to_DER_cert(authority.file.read_text()))
    others = {"SSL_CERT_DIR": {form: str(tmp_path)}, "DER": {"SSL_CERT_FILE": str(der)}}
    egress.use(others.get(form, {form: str(authority.file)}))
    assert (await fetch(serve(serve().port, authority.issue(), kind=TlsFront).url)).ok
    assert len(egress.current().tls.get_ca_certs()) > 50


@pytest.mark.parametrize("proxied", [False, True])
@pytest.mark.parametrize(
    ("certificate", "cause"),
    [
        ({}, "unknown issuer; for a private CA, set SSL_CERT_FILE"),
        ({"days": -1}, "has expired"),
        ({"name": "DNS:other.test"}, "is for another host name"),
    ],
)
async def test_a_refused_certificate_is_explained(serve, authority, certificate, cause, proxied):
    proxy = serve(kind=ForwardProxy).url if proxied else ""
    egress.use({"HTTPS_PROXY": proxy, "SSL_CERT_FILE": str(authority.file) if certificate else ""})
    with pytest.raises(net.NetError, match=cause):
        await fetch(serve(serve().port, authority.issue(**certificate), kind=TlsFront).url)


async def test_https_to_a_plain_port_is_explained(serve):
    plain = serve()
    plain._server.RequestHandlerClass.handle = lambda h: h.wfile.write(b"HTTP/1.0 400 Bad\r\n\r\n")
    with pytest.raises(net.NetError, match="does not speak TLS"):
        await fetch(plain.url.replace("http", "https"))


async def test_a_fault_of_the_proxy_is_blamed_on_the_proxy(serve):
    target = NOWHERE.replace("http", "https")
    egress.use({"HTTPS_PROXY": serve("a:b", kind=ForwardProxy).url})
    with pytest.raises(net.NetError, match="proxy answered HTTP 407; check the login"):
        await fetch(target)
    egress.use({"HTTPS_PROXY": NOWHERE})
    with pytest.raises(net.NetError, match="proxy cannot be reached: connection refused"):
        await fetch(target)


@pytest.mark.parametrize(
    ("variables", "cause"), [({}, "unknown issuer"), ({"HTTPS_PROXY": NOWHERE}, "proxy cannot be")]
)
def test_test_alert_names_the_cause_for_apprise_too(
    desk, serve, authority, tmp_path, variables, cause
):
    url = serve(serve().port, authority.issue(), kind=TlsFront).url
    receivers = {
        "slack": {"type": "slack", "url": url},
        "other": {"type": "apprise", "url": url.replace("https", "jsons")},
    }
    rules = write_rules(tmp_path / "rules.yaml", desk.rules(receivers=receivers))
    assert " ".join(cli("test-alert", rules, **variables).stdout.split()).count(cause) == 2


def test_a_private_authority_works_on_a_host_that_can_write_nothing(
    desk, serve, authority, tmp_path
):
    url = serve(serve().port, authority.issue(), kind=TlsFront).url
    receivers = {
        "slack": {"type": "slack", "url": url},
        "other": {"type": "apprise", "url": url.replace("https", "jsons")},
    }
    (tmp_path / ".env").write_text(f"SSL_CERT_FILE={authority.file}")
    rules = write_rules(tmp_path / "rules.yaml", desk.rules(receivers=receivers))
    command = ["sh", "-c", 'ulimit -f 0; exec "$@"', "sh", *COMMAND, "test-alert", rules]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Apprise trusts only SSL_CERT_FILE" in result.stderr
