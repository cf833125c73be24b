rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="oracle-watchdog"}', values: 1x4 0x30}
    alert_rule_test:
      - {alertname: WatchdogDown, eval_time: 6m}
      - alertname: WatchdogDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: oracle-watchdog, severity: critical}
            exp_annotations: {summary: "The watchdog cannot be scraped, so oracles may be unwatched."}
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_ready', values: 1x4 0x30}
    alert_rule_test:
      - {alertname: WatchdogNotEvaluating, eval_time: 9m}
      - alertname: WatchdogNotEvaluating
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The watchdog runs, but some feeds are not being evaluated."}
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_outbox_age_seconds{receiver="ops"}', values: 0+60x30}
    alert_rule_test:
      - {alertname: WatchdogOutboxStuck, eval_time: 5m}
      - alertname: WatchdogOutboxStuck
        eval_time: 6m
        exp_alerts:
          - exp_labels: {receiver: ops, severity: critical}
            exp_annotations: {summary: "Receiver ops is not taking messages."}
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_deliveries_total{receiver="ops",outcome="refused"}', values: 0x4 1x30}
    alert_rule_test:
      - {alertname: WatchdogDeliveryRefused, eval_time: 25m}
      - alertname: WatchdogDeliveryRefused
        eval_time: 6m
        exp_alerts:
          - exp_labels: {receiver: ops, outcome: refused, severity: warning}
            exp_annotations: {summary: "Receiver ops refused a message."}
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_chain_events_up{chain="base"}', values: 1x4 0x30}
    alert_rule_test:
      - {alertname: WatchdogEventsUnread, eval_time: 19m}
      - alertname: WatchdogEventsUnread
        eval_time: 21m
        exp_alerts:
          - exp_labels: {chain: base, severity: warning}
            exp_annotations: {summary: "Events on base cannot be read; only polls are checked."}
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_config_last_reload_successful', values: 1x4 0x30}
    alert_rule_test:
      - {alertname: WatchdogReloadFailed, eval_time: 9m}
      - alertname: WatchdogReloadFailed
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The rules on disk are bad, and a restart would fail."}
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_task_restarts_total{task="tick"}', values: _x4 1x30}
    alert_rule_test:
      - {alertname: WatchdogTaskCrashed, eval_time: 25m}
      - alertname: WatchdogTaskCrashed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {task: tick, severity: warning}
            exp_annotations: {summary: "The task tick crashed and was restarted."}
  # One of two shards vanishes.
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="a"}', values: 0x30}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="a"}', values: 2x30}
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="b"}', values: 1x4 stale}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="b"}', values: 2x4 stale}
    alert_rule_test:
      - {alertname: WatchdogShardMissing, eval_time: 6m}
      - alertname: WatchdogShardMissing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: oracle-watchdog, shards: "2", severity: critical}
            exp_annotations: {summary: "1 of 2 shards cannot be scraped, so some feeds may be unwatched."}
  # Neither a second replica of shard 1 nor an unsharded agent stands in for shard 0.
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="a"}', values: 0x4 stale}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="a"}', values: 2x4 stale}
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="b"}', values: 1x30}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="b"}', values: 2x30}
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="c"}', values: 1x30}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="c"}', values: 2x30}
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="d"}', values: 0x30}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="d"}', values: 1x30}
    alert_rule_test:
      - {alertname: WatchdogShardMissing, eval_time: 6m}
      - alertname: WatchdogShardMissing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: oracle-watchdog, shards: "2", severity: critical}
            exp_annotations: {summary: "1 of 2 shards cannot be scraped, so some feeds may be unwatched."}
  # Two of three shards never start.
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="a"}', values: 0x30}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="a"}', values: 3x30}
    alert_rule_test:
      - {alertname: WatchdogShardMissing, eval_time: 1m}
      - alertname: WatchdogShardMissing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: oracle-watchdog, shards: "3", severity: critical}
            exp_annotations: {summary: "2 of 3 shards cannot be scraped, so some feeds may be unwatched."}
  # A replica vanishes, and its twin carries on.
  - interval: 1m
    input_series:
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="a"}', values: 0x30}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="a"}', values: 2x30}
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="b"}', values: 1x4 stale}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="b"}', values: 2x4 stale}
      - {series: 'oracle_watchdog_shard_index{job="oracle-watchdog",instance="c"}', values: 1x30}
      - {series: 'oracle_watchdog_shards{job="oracle-watchdog",instance="c"}', values: 2x30}
    alert_rule_test:
      - {alertname: WatchdogShardMissing, eval_time: 8m}
