jwt-secret: a-test-secret-of-at-least-32-characters
buckets:
  homes: {read: owner}
  icons: {fallback: dot}
watermarks:
  default: {image: photos/logo.png, opacity: 1}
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
  - {kind: imgix, host: imgix.example.com, bucket: homes, prefix: owner, token: "${IMGIX_TOKEN}", opens: [homes]}
  - {kind: next, bucket: photos}
  - {kind: next, path: /listed, bucket: photos, widths: [20], qualities: any}
