# Submits a daily incremental run to Dataflow. The pod is the driver: it runs a
# Dataflow job for each stage and must outlive them, which a template cannot do.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: neardup-nightly-dataflow
spec:
  schedule: "30 2 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3
      activeDeadlineSeconds: 72000 # 20 hours: a stuck run is stopped before the next is due
      template:
        spec:
          restartPolicy: Never
          serviceAccountName: neardup # needs to start Dataflow jobs, and to read and write the bucket
          terminationGracePeriodSeconds: 60 # time to cancel the running job
          containers:
            - name: neardup
              image: neardup:latest
              env:
                - {name: INCOMING, value: "gs://my-bucket/incoming"}
                - {name: CLEAN, value: "gs://my-bucket/clean"}
                - {name: STAGING, value: "gs://my-bucket/staging"}
                - {name: PROJECT, value: my-project}
                - {name: REGION, value: europe-west1}
              command:
                - sh
                - -ec
                - |
                  day=`date -u -d yesterday +%F`
                  exec neardup run "$INCOMING/$day" --output "$CLEAN/$day" --against "$CLEAN/*" \
                    --runner dataflow --project "$PROJECT" --region "$REGION" --staging_location "$STAGING" \
                    --log-format json "$@"
                - neardup
              args: [--max_num_workers, "50"]
              resources:
                limits: {cpu: "1", memory: 2Gi}
