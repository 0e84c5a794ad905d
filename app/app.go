// Package app is the refract command: its subcommands, and the assembly of a
// node from the proxy, the workers and the route groups.
package app

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/ops/worker"
	"github.com/refract/refract/transform"
)

type command struct {
	name, arguments, summary string
	run                      func(args []string) error
}

var commands = []command{
	{
		name:      "serve",
		arguments: "--origin LOCATION [flags]",
		summary:   "serve images",
		run:       serve,
	},
	{
		name:      "demo",
		arguments: "[ORIGIN] [flags]",
		summary:   "serve sample images, or your own, to this machine and print URLs to try",
		run:       demo,
	},
	{
		name:      "render",
		arguments: "IN OUT ['width=400&…'] [flags]",
		summary:   "transform one file; - is standard input or output",
		run:       render,
	},
	{
		name:      "purge",
		arguments: "BUCKET[/KEY] [--prefix P] [flags]",
		summary:   "drop an object, a prefix or a bucket from a running server's caches",
		run:       purge,
	},
	{
		name:      "token",
		arguments: "[--link] [--role R] [--sub ID] [--org ID] [--org-role R] [--expires 1h] [flags]",
		summary:   "mint a bearer token, or with --link a link that signs you in to the studio",
		run:       token,
	},
	{
		name:      "sign",
		arguments: "'BUCKET/KEY[?width=400&…]' [--expires 1h] [flags]",
		summary:   "make a signed /img URL",
		run:       sign,
	},
	{
		name:      "explain",
		arguments: "[URL…] [flags]",
		summary:   "say what a URL means, or count what would be served of an access log on standard input",
		run:       explain,
	},
	{
		name:      "doctor",
		arguments: "--origin LOCATION [flags]",
		summary:   "check the codecs, the origin and the cache folder, and say how to fix what fails",
		run:       runDoctor,
	},
	{
		name:    "version",
		summary: "print the version",
		run:     printVersion,
	},
}

// usageError is a mistake in the command line or the settings.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func misuse(message string) error { return usageError{errors.New(message)} }

// Main runs the subcommand that args names, and returns the exit status. With
// an empty version, the main module's is reported.
func Main(version string, args []string) int {
	linkedVersion = version
	name := ""
	if len(args) > 0 {
		name, args = strings.TrimLeft(args[0], "-"), args[1:]
	}
	if name == worker.Command {
		return report(command{name: name}, worker.Main())
	}
	for _, c := range commands {
		if c.name == name {
			return report(c, c.run(args))
		}
	}
	out, status := os.Stderr, 2
	if name == "help" || name == "h" {
		out, status = os.Stdout, 0
	} else if name != "" {
		fmt.Fprintf(out, "refract: unknown command %q\n\n", name)
	}
	fmt.Fprint(out, "Refract is a self-hosted image CDN.\n\n")
	for _, c := range commands {
		fmt.Fprintf(out, "  refract %s %s\n      %s\n", c.name, c.arguments, c.summary)
	}
	fmt.Fprint(out, "\nrefract serve --help lists the flags.\n")
	return status
}

func report(c command, err error) int {
	if err == nil {
		return 0
	}
	if errors.Is(err, setting.ErrHelp) {
		fmt.Printf("Usage: refract %s %s\n\n%s\n\n", c.name, c.arguments, c.summary)
		fmt.Println("Each flag can also be set as REFRACT_<NAME>, or as a key of the --config file.")
		if c.name == "serve" {
			fmt.Print("\n", config.Flags(allParts()).FlagUsages())
		} else {
			fmt.Println("The flags are those of refract serve.")
		}
		return 0
	}
	for line := range strings.Lines(err.Error() + "\n") {
		fmt.Fprintf(os.Stderr, "refract %s: %s", c.name, line)
	}
	if _, mistaken := errors.AsType[usageError](err); mistaken {
		fmt.Fprintf(os.Stderr, "Usage: refract %s %s\n", c.name, c.arguments)
		return 2
	}
	return 1
}

var linkedVersion string

func currentVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && linkedVersion == "" {
		return info.Main.Version
	}
	return linkedVersion
}

func printVersion([]string) error {
	_, err := fmt.Printf("refract %s (%s, %s)\n", currentVersion(), runtime.Version(), transform.Libraries())
	return err
}
