# Every setting is listed in /usr/share/doc/refract/examples/refract.yaml.
# Secrets and S3 credentials go in /etc/refract/environment.

# Each subfolder is a bucket.
origin: /var/lib/refract
cache-dir: /var/cache/refract
upgrade-formats: [avif]
#public: [photos]
#listen: 127.0.0.1:8080
