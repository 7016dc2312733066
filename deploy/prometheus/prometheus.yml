# Give each cluster a job of its own: the rules add up the nodes of a job.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: ndncache
    static_configs:
      - targets: [127.0.0.1:6480] # each agent's web.listen
