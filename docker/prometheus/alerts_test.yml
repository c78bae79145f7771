# promtool test rules docker/prometheus/alerts_test.yml
# In each test the instance named "bad" must alert, and the others must not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: down
    interval: 1m
    input_series:
      - { series: 'up{job="coterie", instance="bad"}', values: 1 0x10 }
      - { series: 'up{job="coterie", instance="restarted"}', values: 1x6 0 0 1 0 0 }
    promql_expr_test:
      - expr: &firing count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="CoterieDown", instance="bad"}', value: 1 }

  - name: stalled
    interval: 1m
    input_series:
      # Its source is down, so it always has a short wait ahead.
      - { series: 'coterie_accounts_fetched_total{instance="bad"}', values: 0+10x4 40x40 }
      - { series: 'coterie_ties{instance="bad"}', values: 0+90x4 360x40 }
      - { series: 'coterie_phase{instance="bad", phase="crawling"}', values: 1x45 }
      - { series: 'coterie_waiting_until_timestamp_seconds{instance="bad"}', values: 50+60x45 }
      - { series: 'coterie_accounts_fetched_total{instance="limited"}', values: 40x45 }
      - { series: 'coterie_ties{instance="limited"}', values: 360x45 }
      - { series: 'coterie_phase{instance="limited", phase="crawling"}', values: 1x45 }
      - { series: 'coterie_waiting_until_timestamp_seconds{instance="limited"}', values: 3600x45 }
      - { series: 'coterie_accounts_fetched_total{instance="paused"}', values: 40x45 }
      - { series: 'coterie_ties{instance="paused"}', values: 360x45 }
      - { series: 'coterie_phase{instance="paused", phase="crawling"}', values: 0x45 }
      - { series: 'coterie_accounts_fetched_total{instance="in a long list"}', values: 40x45 }
      - { series: 'coterie_ties{instance="in a long list"}', values: 360+100x45 }
      - { series: 'coterie_phase{instance="in a long list", phase="crawling"}', values: 1x45 }
    promql_expr_test:
      - { expr: *firing, eval_time: 20m, exp_samples: [] }
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="CoterieCrawlStalled", instance="bad"}', value: 1 }

  - name: errors
    interval: 1m
    input_series:
      - { series: 'coterie_requests_total{instance="bad", outcome="ok"}', values: 0+70x30 }
      - { series: 'coterie_requests_total{instance="bad", outcome="server_error"}', values: 0+15x30 }
      - { series: 'coterie_requests_total{instance="bad", outcome="timeout"}', values: 0+15x30 }
      - { series: 'coterie_requests_total{instance="many private", outcome="ok"}', values: 0+50x30 }
      - { series: 'coterie_requests_total{instance="many private", outcome="unavailable"}', values: 0+45x30 }
      - { series: 'coterie_requests_total{instance="many private", outcome="timeout"}', values: 0+5x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="CoterieRequestErrors", instance="bad"}', value: 1 }

  - name: backlog growing
    interval: 1m
    input_series:
      - { series: 'coterie_analysis_backlog{instance="bad"}', values: 90+5x60 }
      - { series: 'coterie_analysis_backlog{instance="catching up"}', values: 900-5x60 }
    promql_expr_test:
      - expr: *firing
        eval_time: 60m
        exp_samples:
          - { labels: '{alertname="CoterieBacklogGrowing", instance="bad"}', value: 1 }

  - name: backlog stuck
    interval: 1m
    input_series:
      - { series: 'coterie_analysis_backlog{instance="bad"}', values: 3x90 }
      - { series: 'coterie_analysis_jobs_total{instance="bad", outcome="released"}', values: 7x90 }
      - { series: 'coterie_analysis_backlog{instance="slow"}', values: 3x90 }
      - { series: 'coterie_analysis_jobs_total{instance="slow", outcome="released"}', values: 7x45 8x45 }
    promql_expr_test:
      - expr: *firing
        eval_time: 90m
        exp_samples:
          - { labels: '{alertname="CoterieBacklogStuck", instance="bad"}', value: 1 }

  - name: analysis failing
    interval: 1m
    input_series:
      - { series: 'coterie_analysis_jobs_total{instance="bad", outcome="failed"}', values: 0x5 1x5 }
      - { series: 'coterie_worker_restarts_total{instance="bad worker"}', values: 0+1x10 }
      - { series: 'coterie_analysis_jobs_total{instance="small", outcome="withheld"}', values: 0+1x10 }
      - { series: 'coterie_worker_restarts_total{instance="one restart"}', values: 0x5 1x5 }
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="CoterieAnalysisFailing", instance="bad"}', value: 1 }
          - { labels: '{alertname="CoterieAnalysisFailing", instance="bad worker"}', value: 1 }

  - name: disk
    interval: 1m
    input_series:
      - { series: 'coterie_disk_free_bytes{instance="bad and low"}', values: 900000000x90 }
      - { series: 'coterie_disk_free_bytes{instance="bad and filling"}', values: 20000000000-20000000x90 }
      - { series: 'coterie_disk_free_bytes{instance="roomy"}', values: 20000000000-1000000x90 }
      - { series: 'coterie_database_bytes{instance="bad log", file="wal"}', values: 600000000x90 }
      - { series: 'coterie_database_bytes{instance="roomy", file="main"}', values: 600000000x90 }
    promql_expr_test:
      - expr: *firing
        eval_time: 90m
        exp_samples:
          - { labels: '{alertname="CoterieDiskLow", instance="bad and low"}', value: 1 }
          - { labels: '{alertname="CoterieDiskFilling", instance="bad and filling"}', value: 1 }
          - { labels: '{alertname="CoterieWalLarge", instance="bad log"}', value: 1 }

  - name: privacy budget
    interval: 1m
    input_series:
      - { series: 'coterie_privacy_epsilon_spent{instance="bad"}', values: 4 8 }
      - { series: 'coterie_privacy_epsilon_limit{instance="bad"}', values: 10 10 }
      - { series: 'coterie_privacy_epsilon_spent{instance="thrifty"}', values: 4 7 }
      - { series: 'coterie_privacy_epsilon_limit{instance="thrifty"}', values: 10 10 }
      - { series: 'coterie_privacy_epsilon_spent{instance="read-only"}', values: 4 4 }
      - { series: 'coterie_privacy_epsilon_limit{instance="read-only"}', values: 0 0 }
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - { labels: '{alertname="CoteriePrivacyBudget", instance="bad"}', value: 1 }

  - name: age of the data
    interval: 1m
    input_series:
      - { series: 'coterie_data_age_seconds{instance="bad and overdue"}', values: 200000x70 }
      - { series: 'coterie_refresh_interval_seconds{instance="bad and overdue"}', values: 86400x70 }
      - { series: 'coterie_data_age_seconds{instance="bad and never refreshed"}', values: 3000000x70 }
      - { series: 'coterie_data_age_seconds{instance="quarterly"}', values: 3000000x70 }
      - { series: 'coterie_refresh_interval_seconds{instance="quarterly"}', values: 7776000x70 }
      - { series: 'coterie_data_age_seconds{instance="young"}', values: 200000x70 }
    promql_expr_test:
      - expr: *firing
        eval_time: 70m
        exp_samples:
          - { labels: '{alertname="CoterieDataOld", instance="bad and overdue"}', value: 1 }
          - { labels: '{alertname="CoterieDataOld", instance="bad and never refreshed"}', value: 1 }
