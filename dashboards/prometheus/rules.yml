# Watches the watchdog. The scrape job must be called oracle-watchdog.
groups:
  - name: oracle-watchdog
    rules:
      - alert: WatchdogDown
        expr: up{job="oracle-watchdog"} == 0 or absent(up{job="oracle-watchdog"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The watchdog cannot be scraped, so oracles may be unwatched."}
      # A pod that is deleted takes its `up` with it, so WatchdogDown cannot see it go.
      - record: instance:watchdog_shards:labelled
        expr: count_values without () ("shards", oracle_watchdog_shards)
      - alert: WatchdogShardMissing
        expr: |
          max by (job, namespace, shards) (
            instance:watchdog_shards:labelled * ignoring (shards) group_left oracle_watchdog_shards
          ) - count by (job, namespace, shards) (count_values by (job, namespace, shards) ("shard",
            instance:watchdog_shards:labelled * ignoring (shards) group_left oracle_watchdog_shard_index
          )) > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $value }} of {{ $labels.shards }} shards cannot be scraped, so some feeds may be unwatched."}
      - alert: WatchdogNotEvaluating
        expr: oracle_watchdog_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The watchdog runs, but some feeds are not being evaluated."}
      - alert: WatchdogOutboxStuck
        expr: oracle_watchdog_outbox_age_seconds > 300
        labels: {severity: critical}
        annotations: {summary: "Receiver {{ $labels.receiver }} is not taking messages."}
      - alert: WatchdogDeliveryRefused
        expr: increase(oracle_watchdog_deliveries_total{outcome="refused"}[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Receiver {{ $labels.receiver }} refused a message."}
      - alert: WatchdogEventsUnread
        expr: oracle_watchdog_chain_events_up == 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Events on {{ $labels.chain }} cannot be read; only polls are checked."}
      - alert: WatchdogReloadFailed
        expr: oracle_watchdog_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The rules on disk are bad, and a restart would fail."}
      - alert: WatchdogTaskCrashed
        expr: oracle_watchdog_task_restarts_total unless oracle_watchdog_task_restarts_total == oracle_watchdog_task_restarts_total offset 15m
        labels: {severity: warning}
        annotations: {summary: "The task {{ $labels.task }} crashed and was restarted."}
