groups:
  - name: coterie
    rules:
      - alert: CoterieDown
        expr: up{job="coterie"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The daemon does not answer, or refuses the token. Read its log.

      # A long wait that the source asked for is no stall. Back-off from an outage comes in shorter waits.
      - alert: CoterieCrawlStalled
        expr: |
          changes(coterie_accounts_fetched_total[15m]) + changes(coterie_ties[15m]) == 0
          and ignoring (phase) coterie_phase{phase="crawling"} == 1
          unless max_over_time((coterie_waiting_until_timestamp_seconds - time())[15m:1m]) > 120
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Nothing is being fetched. The dashboard says what the crawl is waiting on.

      - alert: CoterieRequestErrors
        expr: |
          sum without (outcome) (rate(coterie_requests_total{outcome!~"ok|unavailable|redirected"}[10m]))
          / sum without (outcome) (rate(coterie_requests_total[10m])) > 0.2
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over a fifth of requests fail or are throttled. Check the source, or lower --rate.

      - alert: CoterieBacklogGrowing
        expr: coterie_analysis_backlog > 100 and deriv(coterie_analysis_backlog[30m]) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Communities are sealed faster than they are analysed. Choose a quicker method, or --scheduler.

      # Longer than the default --job-timeout, after which even a stuck job ends.
      - alert: CoterieBacklogStuck
        expr: |
          coterie_analysis_backlog > 0
          and sum without (outcome) (increase(coterie_analysis_jobs_total[10m])) == 0
        for: 75m
        labels: { severity: warning }
        annotations:
          summary: Jobs wait and none ends. The dashboard says what holds them up.

      - alert: CoterieAnalysisFailing
        expr: |
          increase(coterie_analysis_jobs_total{outcome="failed"}[1h]) > 0
          or ignoring (outcome) increase(coterie_worker_restarts_total[1h]) > 2
        labels: { severity: warning }
        annotations:
          summary: A job failed, or the worker keeps dying. `coterie status` gives the reasons.

      - alert: CoterieDiskLow
        expr: coterie_disk_free_bytes < 1e9
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Under 1 GB is free beside the database. The crawl stops when the disk is full.

      - alert: CoterieDiskFilling
        expr: predict_linear(coterie_disk_free_bytes[6h], 24 * 3600) < 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: At this rate the database's disk is full within a day.

      - alert: CoterieWalLarge
        expr: coterie_database_bytes{file="wal"} > 500e6
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The write-ahead log keeps growing. Close whatever holds a long read of the database open.

      - alert: CoteriePrivacyBudget
        expr: coterie_privacy_epsilon_spent / (coterie_privacy_epsilon_limit > 0) >= 0.8
        labels: { severity: warning }
        annotations:
          summary: Some account has spent 80% of --max-epsilon. Releases past the limit are withheld.

      # Without --refresh-every, a month counts as old.
      - alert: CoterieDataOld
        expr: |
          coterie_data_age_seconds > 2 * coterie_refresh_interval_seconds
          or (coterie_data_age_seconds > 30 * 86400 unless coterie_refresh_interval_seconds)
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Over a tenth of the accounts are overdue for a check, so opt-outs may be missed. Refresh the crawl.
