# Cleans yesterday's documents against all earlier outputs. Set the image and the two paths.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: neardup-nightly
spec:
  schedule: "30 2 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid # each run needs the previous output to be finished
  jobTemplate:
    spec:
      backoffLimit: 3 # a retry resumes where the last attempt stopped
      activeDeadlineSeconds: 72000 # 20 hours: a stuck run is stopped before the next is due
      podFailurePolicy:
        rules:
          - action: FailJob # 2 means a usage error, which a retry cannot fix
            onExitCodes: {operator: In, values: [2]}
      template:
        spec:
          restartPolicy: Never
          containers:
            - name: neardup
              image: neardup:latest
              env:
                - {name: INCOMING, value: "gs://my-bucket/incoming"}
                - {name: CLEAN, value: "gs://my-bucket/clean"}
                - {name: SCRATCH, value: /scratch}
              command:
                - sh
                - -ec
                - |
                  day=`date -u -d yesterday +%F`
                  exec neardup run "$INCOMING/$day" --output "$CLEAN/$day" --against "$CLEAN/*" \
                    --scratch-dir "$SCRATCH" --log-format json "$@"
                - neardup
              args: [] # more flags, such as ["--threshold", "0.9"]
              resources:
                limits: {cpu: "8", memory: 16Gi} # neardup takes all these cores and half this memory
              volumeMounts:
                - {name: scratch, mountPath: /scratch}
          volumes:
            - {name: scratch, emptyDir: {}}
