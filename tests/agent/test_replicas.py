import json
import subprocess
import time

from oracle_watchdog.demo.anvil import free_port
from tests.support.process import eventually, get
from tests.support.programs import program
from tests.support.rules import write_rules


def test_shards_page_for_every_feed_exactly_once(desk, run_agent):
    desk.publish(*range(4), age=5000)
    agents = [run_agent(desk.rules(4), "--shard", f"{n}/3", name=f"shard{n}") for n in range(3)]
    eventually(lambda: len(desk.pages()) >= 4)
    watched = [feed["feed"] for agent in agents for feed in agent.json("/api/v1/feeds")]
    assert sorted(watched) == ["F0", "F1", "F2", "F3"]
    assert sorted(desk.pages()) == [f"trigger STALE/o:F{n}" for n in range(4)]


def start_cluster(folder, webhook, cleanup):
    config = write_rules(
        folder / "alertmanager.yml",
        {
            "route": {"receiver": "hook", "group_wait": "1s", "group_interval": "2s"},
            "receivers": [{"name": "hook", "webhook_configs": [{"url": webhook.url}]}],
        },
    )
    ports, gossip, nodes = [free_port(), free_port()], [free_port(), free_port()], []
    for n in range(2):
        command = [
            program("prometheus-alertmanager", "alertmanager"),
            f"--config.file={config}",
            f"--storage.path={folder}/node{n}",
            f"--web.listen-address=127.0.0.1:{ports[n]}",
            f"--cluster.listen-address=127.0.0.1:{gossip[n]}",
            f"--cluster.advertise-address=127.0.0.1:{gossip[n]}",
            f"--cluster.peer=127.0.0.1:{gossip[1 - n]}",
            "--cluster.peer-timeout=5s",
            "--cluster.reconnect-interval=500ms",
        ]
        nodes.append(cleanup.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)))
        cleanup.callback(nodes[-1].kill)

    def joined(port):
        cluster = json.loads(get(port, "/api/v2/status")[1] or "{}").get("cluster", {})
        return cluster.get("status") == "ready" and len(cluster["peers"]) == 2

    eventually(lambda: all(map(joined, ports)))
    return ports, nodes


def test_losing_a_replica_and_a_node_mid_incident_is_one_firing_and_one_resolve(
    desk, serve, run_agent, tmp_path, cleanup
):
    webhook = serve()
    ports, nodes = start_cluster(tmp_path, webhook, cleanup)
    urls = [f"http://127.0.0.1:{port}" for port in ports]
    rules = desk.rules(1, receivers={"am": {"type": "alertmanager", "urls": urls, "repeat": "1s"}})
    desk.publish(0)
    replicas = [run_agent(rules, name=name) for name in "ab"]
    desk.publish(0, price="0.99")
    eventually(webhook.bodies)

    def expiry():
        return json.loads(get(ports[1], "/api/v2/alerts")[1])[0]["endsAt"]

    # The notification log has to reach the other node, and nothing shows when it has.
    time.sleep(3)
    replicas[0].kill()
    nodes[0].kill()
    before = expiry()
    eventually(lambda: expiry() > before)
    time.sleep(6)
    desk.publish(0)
    eventually(lambda: len(webhook.bodies()) == 2)
    time.sleep(3)
    assert [body["status"] for body in webhook.bodies()] == ["firing", "resolved"]
    assert webhook.bodies()[0]["commonLabels"]["subject"] == "o:F0"
