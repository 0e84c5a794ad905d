origin: "sample"
public: "127.0.0.1"
origin-timeout: "3s"
s3-region: "sample"
s3-instance-role: "false"
own-buckets: "127.0.0.1"
jwt-secret: "sample"
jwt-old-secrets: "127.0.0.1"
jwks: "sample"
jwt-issuer: "sample"
jwt-audience: "sample"
publishable-keys: "127.0.0.1"
secret-keys: "127.0.0.1"
system-bucket: "refract-system"
embed-url-life: "7d"
public-url: "https://img.example.com"
listen: "127.0.0.1:8080"
admin-listen: "127.0.0.1:9090"
admin-token: "sample"
client-timeout: "30s"
shutdown-delay: "0s"
shutdown-timeout: "45s"
rate-limit: "1"
rate-burst: "1"
trusted-proxies: "127.0.0.1"
cache-dir: "/dev/null"
cache-disk: "10GiB"
cache-memory: "256MiB"
cache-control: "public, max-age=3600"
revalidate-after: "60s"
stale-while-revalidate: "5m"
stale-if-error: "24h"
remember-failures: "10s"
shared-cache-bucket: "sample"
shared-cache-endpoint: "sample"
shared-cache-days: "30"
redis: "sample"
redis-stream: "refract:changes"
metadata: "none"
formats: "webp"
upgrade-formats: "avif"
tuned-path: "true"
client-hints: "false"
face-cascade: "/dev/null"
webp-effort: "2"
max-source-bytes: "100MiB"
max-source-megapixels: "200"
max-frames: "1000"
max-animation-megapixels: "500"
max-side: "8192"
max-output-megapixels: "70"
workers: "1"
queue-size: "256"
queue-timeout: "10s"
render-timeout: "20s"
render-memory: "1GiB"
worker-memory: "128MiB"
worker-nice: "10"
sandbox: "auto"
log-level: "info"
log-format: "text"
access-log: "false"
otlp-endpoint: "https://img.example.com"
trace-share: "1"
max-upload-bytes: "100MiB"
upload-url-life: "2h"
resumable-upload-life: "24h"
max-unfinished-uploads: "100"
graphql-bucket: "sample"
graphql-introspection: "false"
graphql-operations: "testdata/releases/e652987/relay-manifest.json"
oidc-issuer: "https://img.example.com"
oidc-client-id: "sample"
oidc-client-secret: "sample"
oidc-scopes: "127.0.0.1"
oidc-parameters: "prompt=consent"
oidc-user-claim: "sub"
oidc-token-life: "15m"
studio: "true"
presets:
  as-query: width=1600&height=600
  as-mapping: {width: 64, format: png}
buckets:
  "*":
    cache-control: public, max-age=300
    read: [anyone, authenticated, owner, org, "org:admin", service_role]
    list: authenticated
    write: owner
    delete: "org:admin"
    transforms: any
    widths: [64, 128]
    watermark: words
    render-on-upload: [as-query, avatar]
    fallback: missing.png
  archive: {origin: "s3+http://127.0.0.1:9", s3-region: eu-west-1, credentials-env: ARCHIVE}
  backup: {origin: "s3+http://127.0.0.1:9", s3-profile: backup}
  site: {origin: "http://127.0.0.1:9/assets", headers: {X-Key: sample}}
  bounded: {transforms: presets}
  closed: {transforms: signed}
watermarks:
  words: {text: Example, color: white, position: southeast, size: 0.25, opacity: 0.7}
  logo: {image: assets/logo.png}
overview-bonus:
  tools: 20
oidc-roles:
  - {claim: groups, is: [admins, operators], role: service_role}
  - {claim: realm.roles, is: design, role: authenticated, org: team, org-role: admin}
  - {claim: email, is: "*@example.com", org-claim: company, org-role-claim: position}
sources:
  gs://old-bucket/2019: photos
  https://www.example.com: photos
dialects:
  - kind: imgproxy
    path: /p
    bucket: photos
    trusted-signatures: [_]
    presets: {half: "w:32/fl:1"}
    sources: {"https://www.example.com/assets": photos}
  - {kind: imgproxy, key: "6b6579,6b657932", salt: "73616c74,73616c7432", opens: [homes], auto-formats: [webp]}
  - kind: imgproxy
    path: /short
    key: 6b6579
    salt: 73616c74
    signature-size: 8
    only-presets: true
    presets: ["default=fl:1", "half=w:32"]
    base-url: s3://photos/
    base64-url-includes-filename: true
    animations: true
  - {kind: imgix, path: /x, bucket: photos}
  - {kind: imgix, host: imgix.example.com, bucket: homes, prefix: owner, token: sample, opens: [homes]}
  - {kind: next, bucket: photos}
  - {kind: next, path: /listed, bucket: photos, widths: [20], qualities: any}
