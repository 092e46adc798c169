# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [../helm/portent/files/alerts.yml]

tests:
  - name: the last gateway goes
    interval: 1m
    input_series:
      - { series: 'portent_status_readable{job="portent", instance="a"}', values: 1x4 stale }
      - { series: 'portent_status_readable{job="portent", instance="b"}', values: 1x9 stale }
    alert_rule_test:
      - { alertname: PortentUnreachable, eval_time: 11m }
      - alertname: PortentUnreachable
        eval_time: 12m
        exp_alerts:
          - exp_labels: { job: portent, severity: critical }
            exp_annotations:
              summary: No gateway of Portent answers Prometheus.
              description: Read the gateway's log. It does not start without its database and its broker.

  - name: one gateway loses the database, and then both
    interval: 1m
    input_series:
      - { series: 'portent_status_readable{job="portent", instance="a"}', values: 0x20 }
      - { series: 'portent_status_readable{job="portent", instance="b"}', values: 1x9 0x10 }
    alert_rule_test:
      - { alertname: PortentStatusUnreadable, eval_time: 11m }
      - alertname: PortentStatusUnreadable
        eval_time: 12m
        exp_alerts:
          - exp_labels: { job: portent, severity: critical }
            exp_annotations:
              summary: Portent cannot read its own status.
              description: Postgres or Kafka is down or very slow. "portent doctor" checks both.

  - name: a service that restarts is not down, and two gateways raise one alert
    interval: 1m
    input_series:
      - { series: 'portent_service_replicas{job="portent", instance="a", service="ingest"}', values: 1 1 1 1 0 0 1 }
      - { series: 'portent_service_replicas{job="portent", instance="a", service="feature"}', values: 2 0x9 }
      - { series: 'portent_service_replicas{job="portent", instance="b", service="feature"}', values: 2 0x9 }
      - { series: 'portent_service_failing{job="portent", service="ingest"}', values: 1 1 0 1 1 1 1 }
      - { series: 'portent_service_failing{job="portent", service="alerting"}', values: 1x9 }
    alert_rule_test:
      - alertname: PortentServiceDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: portent, service: feature, severity: critical }
            exp_annotations:
              summary: No replica of feature is running.
              description: Read the log of its last start.
      - alertname: PortentServiceFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: portent, service: alerting, severity: critical }
            exp_annotations:
              summary: Work of alerting keeps failing.
              description: It goes on retrying. "portent status" shows the error.

  - name: three restarts, and not one or those of another job
    interval: 1m
    input_series:
      - { series: 'process_start_time_seconds{job="portent", container="feature"}', values: 1 1 2 2 3 3 4 }
      - { series: 'process_start_time_seconds{job="portent", container="ingest"}', values: 1 1 1 2 2 2 2 }
      - { series: 'process_start_time_seconds{job="other", container="other"}', values: 1+1x6 }
    alert_rule_test:
      - alertname: PortentRestarting
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: portent, container: feature, severity: warning }
            exp_annotations:
              summary: A replica of feature keeps restarting.
              description: Read the log of its last run, and compare its memory with its limit.

  - name: lag that lasts, and not a burst
    interval: 1m
    input_series:
      - { series: 'portent_service_lag_messages{job="portent", service="feature"}', values: 2000+100x20 }
      - { series: 'portent_service_lag_messages{job="portent", service="ingest"}', values: 0x9 9000x10 }
      - { series: 'portent_stream_clock_behind_seconds{job="portent", stream="air"}', values: 3600x20 }
      - { series: 'portent_stream_clock_behind_seconds{job="portent", stream="water"}', values: 3600-200x15 }
    alert_rule_test:
      - alertname: PortentLagging
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: portent, service: feature, severity: warning }
            exp_annotations:
              summary: feature is 3500 messages behind.
              description: Its results come late. Give it more processor time or more replicas.
      - alertname: PortentStreamClockBehind
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: portent, stream: air, severity: warning }
            exp_annotations:
              summary: The clock of air is 1h 0m 0s behind.
              description: Its windows and runs are as late. Its senders have a backlog or slow clocks, or ingest was down.

  - name: new dead letters, until they are an hour old
    interval: 1m
    input_series:
      - { series: 'portent_dead_letters{job="portent"}', values: 7x9 10x70 }
    alert_rule_test:
      - { alertname: PortentDeadLetters, eval_time: 9m }
      - alertname: PortentDeadLetters
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: portent, severity: warning }
            exp_annotations:
              summary: Portent has set 3 messages aside in the past hour.
              description: The console lists them under Data, with their reasons, and replays or discards them.
      - { alertname: PortentDeadLetters, eval_time: 71m }

  - name: a fifth of readings rejected, and not a hundredth
    interval: 1m
    input_series:
      - { series: 'portent_readings_total{job="portent", stream="air", outcome="accepted"}', values: 0+80x30 }
      - { series: 'portent_readings_total{job="portent", stream="air", outcome="rejected"}', values: 0+20x30 }
      - { series: 'portent_readings_total{job="portent", stream="water", outcome="accepted"}', values: 0+99x30 }
      - { series: 'portent_readings_total{job="portent", stream="water", outcome="rejected"}', values: 0+1x30 }
    alert_rule_test:
      - alertname: PortentReadingsRejected
        eval_time: 25m
        exp_alerts:
          - exp_labels: { job: portent, stream: air, severity: warning }
            exp_annotations:
              summary: 20% of the readings of air are rejected.
              description: The answer to each sender gives the reasons.

  - name: a model that goes from fallback to expired keeps its alert, and a delayed one has none
    interval: 1m
    input_series:
      - { series: 'portent_model_state{job="portent", model="forest", state="fallback"}', values: 1x6 0x5 }
      - { series: 'portent_model_state{job="portent", model="forest", state="expired"}', values: 0x6 1x5 }
      - { series: 'portent_model_state{job="portent", model="baseline", state="delayed"}', values: 1x12 }
      - { series: 'portent_model_state{job="portent", model="baseline", state="fallback"}', values: 0x12 }
      - { series: 'portent_model_paused{job="portent", model="forest"}', values: 0x12 }
      - { series: 'portent_model_paused{job="portent", model="baseline"}', values: 1x12 }
    alert_rule_test:
      - alertname: PortentModelStale
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: portent, model: forest, severity: warning }
            exp_annotations:
              summary: The scores of forest are overdue.
              description: Only its fallback rules raise alerts. Look at its runs and at batch-scoring.
      - alertname: PortentModelPaused
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: portent, model: baseline, severity: warning }
            exp_annotations:
              summary: The scores of baseline leapt, and are withheld.
              description: Check its input and its latest release.

  - name: a model's errors, and not its callers' mistakes
    interval: 1m
    input_series:
      - { series: 'portent_model_requests_total{job="portent", model="fare", outcome="ok"}', values: 0+30x20 }
      - { series: 'portent_model_requests_total{job="portent", model="fare", outcome="error"}', values: 0+10x20 }
      - { series: 'portent_model_requests_total{job="portent", model="price", outcome="refused"}', values: 0+10x20 }
    alert_rule_test:
      - alertname: PortentModelErrors
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: portent, model: fare, severity: warning }
            exp_annotations:
              summary: 25% of the requests to fare fail.
              description: Read the log of online-scoring. "portent models rollback" returns to the release before.

  - name: a receiver that takes nothing, and not one that took a retry, even as its first message
    interval: 1m
    input_series:
      - {
          series: 'portent_delivery_attempts_total{job="portent", receiver="pager", outcome="delivered"}',
          values: 5x60,
        }
      - {
          series: 'portent_delivery_attempts_total{job="portent", receiver="pager", outcome="unreachable"}',
          values: _x40 1+1x20,
        }
      - {
          series: 'portent_delivery_attempts_total{job="portent", receiver="team", outcome="delivered"}',
          values: 5x42 6x18,
        }
      - {
          series: 'portent_delivery_attempts_total{job="portent", receiver="team", outcome="unreachable"}',
          values: _x40 1 2x19,
        }
      - {
          series: 'portent_delivery_attempts_total{job="portent", receiver="mail", outcome="delivered"}',
          values: _x43 1x17,
        }
      - {
          series: 'portent_delivery_attempts_total{job="portent", receiver="mail", outcome="unreachable"}',
          values: _x40 1 2x19,
        }
    alert_rule_test:
      - alertname: PortentDeliveriesFailing
        eval_time: 50m
        exp_alerts:
          - exp_labels: { job: portent, receiver: pager, severity: critical }
            exp_annotations:
              summary: Alerts are not reaching pager.
              description: '"portent receivers" shows what waits, and why.'

  - name: server errors, which probes neither cause nor dilute
    interval: 1m
    input_series:
      - {
          series: 'portent_http_request_seconds_count{job="portent", container="ingest", route="/a", status="202"}',
          values: 0+1x20,
        }
      - {
          series: 'portent_http_request_seconds_count{job="portent", container="ingest", route="/a", status="503"}',
          values: 0+1x20,
        }
      - {
          series: 'portent_http_request_seconds_count{job="portent", container="ingest", route="/healthz", status="200"}',
          values: 0+99x20,
        }
      - {
          series: 'portent_http_request_seconds_count{job="portent", container="feature", route="/readyz", status="503"}',
          values: 0+6x20,
        }
    alert_rule_test:
      - alertname: PortentServerErrors
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: portent, container: ingest, severity: warning }
            exp_annotations:
              summary: ingest answers 50% of requests with a server error.
              description: A 503 means overload, or that something it needs is down. Its log has the others.
