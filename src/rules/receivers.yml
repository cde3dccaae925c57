
receivers:
  - name: operators-page
    webhook_configs: [{url: "http://127.0.0.1:5001/operators-page"}]
  - name: operators-ticket
    webhook_configs: [{url: "http://127.0.0.1:5001/operators-ticket"}]
  - name: owner-page
    webhook_configs: [{url: "http://127.0.0.1:5001/owner-page"}]
  - name: owner-ticket
    webhook_configs: [{url: "http://127.0.0.1:5001/owner-ticket"}]
  - name: notices
    webhook_configs: [{url: "http://127.0.0.1:5001/notices", send_resolved: false}]
