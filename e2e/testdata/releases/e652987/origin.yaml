jwt-secret: a-test-secret-of-at-least-32-characters
public-url: https://img.example.com
upload-url-life: 18250d
resumable-upload-life: 18250d
embed-url-life: 18250d
graphql-bucket: stock
graphql-introspection: true
buckets:
  homes: {read: owner, list: owner, write: owner, delete: owner}
  teams: {read: org, write: "org:admin"}
watermarks:
  logo: {image: photos/logo.png}
