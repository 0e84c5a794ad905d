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
oidc-roles:
  - {claim: groups, is: [admins, operators], role: service_role}
  - {claim: realm.roles, is: design, role: authenticated, org: team, org-role: admin}
  - {claim: email, is: "*@example.com", org-claim: company, org-role-claim: position}
oidc-client-id: refract
oidc-client-secret: a-test-client-secret
oidc-scopes: [profile, email]
oidc-parameters: access_type=offline
oidc-user-claim: nickname
