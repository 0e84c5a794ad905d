// Command refract is a self-hosted image CDN.
package main

import (
	"os"

	"github.com/refract/refract/app"
)

// version is set by the linker in a build from a checkout.
var version string

func main() { os.Exit(app.Main(version, os.Args[1:])) }
