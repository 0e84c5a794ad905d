// Package schema is the GraphQL schema, and the code that gqlgen makes of it.
package schema

//go:generate go run github.com/99designs/gqlgen@v0.17.98 generate
