# trace-agent between an agent and its MCP server, in one confidential pod.
# It needs the ConfigMap trace-agent (agent.yaml, policy.cedar) and the claim trace-records.
apiVersion: v1
kind: Pod
metadata:
  name: support-agent
spec:
  runtimeClassName: kata-qemu-snp # your cluster's confidential runtime
  initContainers:
    - name: recover
      image: trace-agent # built from deploy/Containerfile; pin it by digest
      args: [recover, /records]
      volumeMounts:
        - {name: records, mountPath: /records}
    # A sidecar starts before the agent and stops after it, so the last call is in the record.
    - name: trace-agent
      image: trace-agent
      restartPolicy: Always
      args:
        - run
        - --config=/config/agent.yaml
        # One file: a ConfigMap's folder holds hidden copies, which would change a bundle's hash.
        - --policy=/config/policy.cedar
        - --out=/records
        - --interval=1h
        - --listen=127.0.0.1:8640
        # The server is outside the pod. Give only this container its credentials.
        - --upstream=https://tools.example.org/mcp
      securityContext:
        readOnlyRootFilesystem: true
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: config, mountPath: /config, readOnly: true}
        - {name: records, mountPath: /records}
        - {name: tsm, mountPath: /sys/kernel/config}
  containers:
    - name: agent
      image: support-agent
      env:
        - {name: MCP_URL, value: "http://127.0.0.1:8640/mcp"}
  volumes:
    - name: config
      configMap: {name: trace-agent}
    - name: records
      persistentVolumeClaim: {claimName: trace-records}
    - name: tsm # how the guest's configfs reaches a container depends on the runtime
      hostPath: {path: /sys/kernel/config}
