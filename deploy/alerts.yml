# Prometheus rules for Cartera. They expect the scrape job to be named `cartera`.
groups:
  - name: cartera
    rules:
      # A dead server exports nothing, and a target that has vanished does not even leave an `up` of 0.
      - alert: CarteraDown
        expr: absent(up{job="cartera"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations: {summary: No server answers Prometheus.}

      - alert: CarteraServerDown
        expr: up{job="cartera"} == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: This server does not answer Prometheus.}

      - alert: CarteraDatabaseDown
        expr: min(cartera_database_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: A server cannot reach the database.}

      # A locked table takes away the queue's metrics, which would silence the next two rules.
      - alert: CarteraQueueUnreadable
        expr: max(cartera_database_up) == 1 unless count(cartera_workers)
        for: 2m
        labels: {severity: warning}
        annotations: {summary: The database answers but the queue cannot be read.}

      - alert: CarteraNoWorker
        expr: max(cartera_workers) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: No worker is alive.}

      - alert: CarteraJobsWait
        expr: max(cartera_queue_age_seconds) > 300
        labels: {severity: warning}
        annotations: {summary: A job has waited for more than five minutes.}

      # A status has no series until its first answer, so `increase` alone would miss a first burst.
      # This series is 0 for a server that answers and has had no failure.
      - record: instance:cartera_failed_requests:total
        expr: >
          sum by (job, instance) (cartera_requests_total{status=~"5.."})
          or 0 * max by (job, instance) (up{job="cartera"} == 1)

      # The second part is for a server that had failed before its first scrape, or while it was not scraped.
      - alert: CarteraRequestsFail
        expr: >
          increase(instance:cartera_failed_requests:total[5m]) > 0
          or (
            instance:cartera_failed_requests:total > 0
            unless instance:cartera_failed_requests:total
              == last_over_time(instance:cartera_failed_requests:total[1d] offset 5m)
          )
        labels: {severity: warning}
        annotations: {summary: This server gave a 5xx answer in the last five minutes.}

      - alert: CarteraQuotesSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(cartera_quote_seconds_bucket[5m]))) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: More than one quote in a hundred takes over 0.1 s.}
