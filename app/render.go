package app

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/state/origins"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

func render(args []string) error {
	c, args, err := loadToolSettings(args, nil)
	if err != nil {
		return err
	}
	if len(args) < 2 || len(args) > 3 {
		return misuse("give the input, the output and the parameters")
	}
	in, out := args[0], args[1]
	query := strings.Join(args[2:], "")
	parser, err := c.Parser()
	if err != nil {
		return err
	}
	options, err := parser.Parse(query)
	if err != nil {
		return usageError{err}
	}
	// The output's name replaces an Accept header, unless the query names a format.
	if options.IsOriginal() || options.Negotiates() {
		extension := strings.TrimPrefix(filepath.Ext(out), ".")
		if named, err := parser.Parse(query + "&format=" + extension); err == nil {
			options = named
		}
	}
	if watermark, named := c.Watermarks[options.Watermark()]; named {
		if watermark.Object != "" {
			if watermark.Image, err = readObject(c, watermark.Object); err != nil {
				return fmt.Errorf("reading the watermark from the origin: %w", err)
			}
		}
		options = options.WithMark(&watermark.Watermark)
	}
	source, err := readInput(in)
	if err != nil {
		return err
	}
	result, err := transform.NewRenderer(c.Transform()).Render(source, options, nil)
	if err != nil {
		return fmt.Errorf("%s: %w", in, err)
	}
	if result.Warning != "" {
		fmt.Fprintf(os.Stderr, "%s: warning: %s\n", in, result.Warning)
	}
	if out == "-" {
		_, err = os.Stdout.Write(result.Bytes)
		return err
	}
	if err := os.WriteFile(out, result.Bytes, 0o666); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "%s: %d×%d %s, %d bytes, %s path\n",
		out, result.Width, result.Height, result.Format, len(result.Bytes), result.Path)
	return nil
}

func readObject(c *config.Config, object string) ([]byte, error) {
	store, err := origins.Open(c.Origins)
	if err != nil {
		return nil, err
	}
	bucket, key, _ := strings.Cut(object, "/")
	_, body, err := store.Get(context.Background(), bucket, key, origin.GetOptions{})
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(body)
}

func readInput(path string) ([]byte, error) {
	if path == "-" {
		return io.ReadAll(os.Stdin)
	}
	return os.ReadFile(path)
}
