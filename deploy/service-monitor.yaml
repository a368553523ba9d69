# For the Prometheus Operator. Add the labels by which your Prometheus selects its ServiceMonitors.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: shunter
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: shunter}
  endpoints:
    - port: http
