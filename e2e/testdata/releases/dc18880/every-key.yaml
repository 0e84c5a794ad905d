origin: "sample"
public: "127.0.0.1"
origin-timeout: "3s"
s3-region: "sample"
s3-instance-role: "false"
jwt-secret: "sample"
jwt-old-secrets: "127.0.0.1"
jwks: "sample"
jwt-issuer: "sample"
jwt-audience: "sample"
system-bucket: "refract-system"
max-upload-bytes: "100MiB"
upload-url-life: "2h"
embed-url-life: "7d"
public-url: "https://img.example.com"
studio: "true"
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
formats: "webp"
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
log-level: "info"
log-format: "text"
access-log: "false"
otlp-endpoint: "https://img.example.com"
trace-share: "1"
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
  bounded: {transforms: presets}
  closed: {transforms: signed}
watermarks:
  words: {text: Example, color: white, position: southeast, size: 0.25, opacity: 0.7}
  logo: {image: assets/logo.png}
overview-bonus:
  tools: 20
