# For docker-compose.yml. Alerts show in Alertmanager's own page; give the receiver a
# slack_configs, pagerduty_configs or email_configs to have them sent on.
route:
  receiver: noc
  # One notification per router and kind of trouble, however many of its peers are affected.
  group_by: [alertname, router, router_name]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h

receivers:
  - name: noc

inhibit_rules:
  - source_matchers: ['alertname="outbox_full"']
    target_matchers: ['alertname="sink_backlog"']
    equal: [instance, collector]
  # A lost or silent router stands for all its peers.
  - source_matchers: ['alertname=~"router_lost|feed_silent"']
    target_matchers: ['peer!=""']
    equal: [instance, collector, router, router_name]
