# Refract's settings: refract serve --config refract.yaml
# Each key is a flag's name. A flag or a REFRACT_* variable overrides it.
# Lines that are commented out show the default, or an example where there is none.

# Where the originals are: DIR, s3+http://HOST:PORT, s3+https://HOST or http(s)://BASE.
# It is required, unless every bucket has its own.
origin: s3+http://127.0.0.1:9000

# Buckets that anyone may read, or *.
#public: [photos, avatars]

# Longest silence of the origin, for each of two attempts.
#origin-timeout: 3s

# S3 region (default: AWS_REGION, else looked up).
#s3-region: us-east-1

# Ask the cloud's or the container's metadata service for S3 credentials if there are no others.
#s3-instance-role: false

# System and shared-cache buckets that are yours, although their service does not show it.
#own-buckets: [refract-system]

# HS256 secret for bearer tokens and signed URLs; without it or a JWKS, nothing private can be read and nothing written.
#jwt-secret: at-least-32-random-characters

# Earlier secrets that are still accepted during a rotation.
#jwt-old-secrets: [the-previous-secret]

# URL or file of the public keys for RS256 and ES256 bearer tokens.
#jwks: https://auth.example.com/.well-known/jwks.json

# Iss claim that tokens verified by the JWKS must have.
#jwt-issuer: https://auth.example.com

# Aud claim that tokens verified by the JWKS must have.
#jwt-audience: authenticated

# API keys that stand for the role anon, and for service_role.
#publishable-keys: [sb_publishable_example]
#secret-keys: [sb_secret_only_an_example]

# OpenID Connect provider that signs people in, and Refract's client there. A public client has no secret.
#oidc-issuer: https://id.example.com
#oidc-client-id: refract
#oidc-client-secret: given-by-the-provider

# Scopes to ask for (default: those of these that the provider lists).
#oidc-scopes: [profile, email, groups, offline_access]

# Further parameters for the provider's sign-in page.
#oidc-parameters: prompt=consent

# Claim that names a user, and so their folder.
#oidc-user-claim: sub

# How long a signed-in person's token works before the provider is asked again.
#oidc-token-life: 15m

# Who may sign in, and as what. The first rule that matches counts.
#oidc-roles: [{claim: groups, is: refract-admins, role: service_role}, {claim: email, is: "*@example.com"}]

# BUCKET or BUCKET/PREFIX that holds Refract's own records.
#system-bucket: refract-system

# Largest upload, at most 5GiB.
#max-upload-bytes: 100MiB

# How long a signed upload URL works.
#upload-url-life: 2h

# How long a resumable upload may take, before it is removed.
#resumable-upload-life: 24h

# Resumable uploads that one caller may have unfinished.
#max-unfinished-uploads: 100

# How long the signed URLs in embed snippets and overviews work.
#embed-url-life: 7d

# Address at which users reach this server, for absolute URLs (default: the request's Host, over http).
#public-url: https://img.example.com

# Serve the studio at /studio/.
#studio: true

# Serve /graphql, with the objects' images in this bucket.
#graphql-bucket: stock

# Let anyone read the GraphQL schema.
#graphql-introspection: false

# A persisted-query manifest, whose operations alone are then allowed.
#graphql-operations: /etc/refract/persisted-query-manifest.json

# Address for images.
#listen: 127.0.0.1:8080

# Address for the live page, metrics, health checks and purges.
#admin-listen: 127.0.0.1:9090

# Bearer token for purges, notifications and pprof; without one they work on loopback only.
#admin-token: a-long-random-string

# How long a client may take to send a request's headers, or stall a body.
#client-timeout: 30s

# How long to keep serving after /readyz turns 503, for a load balancer to notice.
#shutdown-delay: 0s

# How long requests under way may take at shutdown.
#shutdown-timeout: 45s

# Requests a second that no cache can answer, for each client; 0 is no limit.
#rate-limit: 20

# Such requests that a client may make at once (default: 5 seconds' worth).
#rate-burst: 100

# Addresses or CIDR ranges whose X-Forwarded-For is believed.
#trusted-proxies: [10.0.0.0/8]

# Folder of the disk cache (default: refract in the user's cache folder).
#cache-dir: /var/cache/refract

# Size of the disk cache; 0 turns it off.
#cache-disk: 10GiB

# Size of the memory cache; 0 turns it off (default: an eighth of the memory, up to 256MiB).
#cache-memory: 256MiB

# Most files in the disk cache, for 56 bytes of memory each (default: what a 32nd of the memory holds).
#cache-disk-entries: 2000000

# Most sources whose freshness is kept in memory, at 1.3 KB each (default: what a 32nd of the memory holds).
#cache-sources: 100000

# Cache-Control for objects that have none of their own.
#cache-control: public, max-age=3600

# How long a source is trusted before the origin is asked again.
#revalidate-after: 60s

# How much longer it is served while the origin is asked in the background.
#stale-while-revalidate: 5m

# How much longer it is served while the origin is down.
#stale-if-error: 24h

# How long a missing or undecodable source is remembered.
#remember-failures: 10s

# BUCKET or BUCKET/PREFIX in S3 in which nodes share their variants; it is made if missing, and never served.
#shared-cache-bucket: refract-variants

# S3 service of that bucket, written as an origin is (default: the origin).
#shared-cache-endpoint: s3+http://127.0.0.1:9000

# Days after which that bucket's lifecycle rule deletes a variant; 0 leaves its rules alone.
#shared-cache-days: 30

# Longest usual latency of that bucket for which a render waits; beyond it, the two run side by side.
#shared-cache-wait: 10ms

# URL of the Redis that carries purges, writes and bucket settings to every node, and holds their locks.
#redis: redis://127.0.0.1:6379

# Key of the stream in it, one for each fleet.
#redis-stream: refract:changes

# Formats that format=auto may pick, best first, such as avif,webp.
#formats: [webp]

# Encode what format=auto is asked for again as AVIF, in the background. It is off by default.
upgrade-formats: [avif]

# Decode JPEG, HEIC and PNG without libvips where that is faster, and keep working copies.
#tuned-path: true

# Let Sec-CH-DPR, Sec-CH-Width and Save-Data adjust transforms.
#client-hints: false

# Pigo's facefinder file, for gravity=face (default: the one installed with the binary).
#face-cascade: /usr/share/refract/facefinder

# What a transform keeps unless its URL says: none, or the author and copyright.
#metadata: none

# WebP encoder effort, from 1 (fastest) to 6 (smallest).
#webp-effort: 2

# Largest source that is transformed.
#max-source-bytes: 100MiB

# Most megapixels of a source.
#max-source-megapixels: 200

# Most frames of an animation.
#max-frames: 1000

# Most megapixels over all frames.
#max-animation-megapixels: 500

# Largest width or height that may be asked for.
#max-side: 8192

# Most megapixels of an output.
#max-output-megapixels: 70

# Render processes (default: one for each CPU and one more, but at most one for each 160MiB of memory).
#workers: 4

# Renders that may wait for a worker.
#queue-size: 256

# How long a render may wait.
#queue-timeout: 10s

# How long a render may take.
#render-timeout: 20s

# Memory for all renders under way (default: what the rest leaves, up to half of the memory).
#render-memory: 2GiB

# Memory that a worker may keep between renders (default: by the memory, 40MiB to 128MiB).
#worker-memory: 128MiB

# Niceness of the workers; above 0, cache hits and the machine's other programs go first.
#worker-nice: 10

# Confine the workers: require every part of the sandbox, use what the system has (auto), or off.
#sandbox: auto

# Debug, info, warn or error.
#log-level: info

# Text or json.
#log-format: text

# Write a line of JSON for each request to standard output, and answer with its X-Request-Id.
#access-log: false

# OpenTelemetry collector that takes traces over OTLP/HTTP.
#otlp-endpoint: http://127.0.0.1:4318

# Share of the requests without a traceparent that are traced, from 0 to 1.
#trace-share: 1

# Named transforms, for ?preset=NAME. They add to the built-in ones or replace them.
presets:
  hero: width=1600&height=600&gravity=smart
  badge: {width: 64, height: 64, format: png}

# Settings of single buckets.
buckets:
  avatars:
    # Overrides both the default and the object's own.
    cache-control: public, max-age=300
    # Who may do what: anyone, authenticated, owner, org or org:ROLE. service_role always may.
    read: anyone
    write: owner
    delete: owner
    # The only widths that anonymous clients can have rendered, beside the presets.
    widths: [64, 128, 256]
    render-on-upload: [avatar]
    # Shown in place of a missing or unreadable image.
    #fallback: anonymous.png
  #previews:
  #  transforms: presets  # or signed
  #  watermark: credit
  #archive:
  #  origin: s3+https://s3.eu-west-1.amazonaws.com/acme-media/2019  # or a folder, or a web base
  #  s3-region: eu-west-1
  #  s3-profile: archive  # or credentials-env: ARCHIVE

# URLs of other services to answer.
#dialects:
#  - {kind: imgproxy, key: "${IMGPROXY_KEY}", salt: "${IMGPROXY_SALT}", opens: [photos]}
#  - {kind: imgix, host: img.example.com, bucket: photos}
#  - {kind: next, bucket: site}

# For ?watermark=NAME, or for a bucket to force.
watermarks:
  credit: {text: "© Example", position: southeast, size: 0.25, opacity: 0.7, color: white}
  #logo: {image: assets/logo.png}

# Points that favour a type of object in overviews.
#overview-bonus: {tools: 20}
