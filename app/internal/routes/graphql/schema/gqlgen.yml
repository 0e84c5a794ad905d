schema: [schema.graphqls]
exec: {filename: executor_generated.go, package: schema}
model: {filename: models_generated.go, package: schema}
skip_mod_tidy: true
skip_validation: true
omit_complexity: true
omit_getters: true
omit_root_models: true
models:
  DateTime: {model: github.com/99designs/gqlgen/graphql.Time}
  SpatialPredicateType: {model: github.com/99designs/gqlgen/graphql.String}
  SpatialRelationshipIndicator: {model: github.com/refract/refract/app/internal/state/inventory.Relation}
  ObjectInstance:
    model: github.com/refract/refract/app/internal/state/inventory.Object
    fields:
      createdAt: {fieldName: Created}
      updatedAt: {fieldName: Updated}
      owner: {resolver: true}
      relations: {resolver: true}
  ObjectFilter:
    fields:
      containerId: {omittable: true}
  ObjectInput:
    fields:
      description: {omittable: true}
      type: {omittable: true}
      containerId: {omittable: true}
  ObjectPosition:
    fields:
      relationships: {resolver: true}
  ContainerOverviewImage:
    extraFields:
      Key: {type: string}
    fields:
      publicUrl: {resolver: true}
