origin: s3+http://127.0.0.1:9000
upgrade-formats: [avif]
presets:
  hero: width=1600&height=600&gravity=smart
  badge: {width: 64, height: 64, format: png}
buckets:
  avatars:
    cache-control: public, max-age=300
    read: anyone
    write: owner
    delete: owner
    widths: [64, 128, 256]
    render-on-upload: [avatar]
watermarks:
  credit: {text: "© Example", position: southeast, size: 0.25, opacity: 0.7, color: white}
