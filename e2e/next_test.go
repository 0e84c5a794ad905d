package e2e

import (
	"flag"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

var nextModules = flag.String("next-modules", "", "a node_modules folder that holds next, react and react-dom")

const nextPage = `import Image from 'next/image';
import imported from './imported.png';

export default function Page() {
  return (
    <main>
      <Image src="/local.png" width={300} height={150} alt="local" />
      <Image src={imported} width={300} alt="imported" />
      <Image src="%s/remote.png" width={300} height={150} alt="remote" />
    </main>
  );
}`

func TestNextApplication(t *testing.T) {
	if *nextModules == "" {
		t.Skip("run it with make test-next")
	}
	drawn := testimg.PNG(t, testimg.Quadrants(1600, 800))
	remote := httptest.NewServer(http.FileServer(http.Dir(folderWith(t, map[string][]byte{"remote.png": drawn}))))
	defer remote.Close()
	address := service.FreeAddress(t)
	s := startSecured(t, t.TempDir(), fmt.Sprintf(`buckets:
  site: {origin: "http://%s", read: anyone}
  remote: {origin: %q, read: anyone}
dialects: [{kind: next, bucket: site}]`, address, remote.URL))

	// The bundler follows no link out of the application, so that lies beside its modules.
	app, err := os.MkdirTemp(filepath.Dir(*nextModules), "app") //nolint:usetesting // see above
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(app) }()
	const config = `export default { images: { path: '%s/_next/image', remotePatterns: [new URL('%s/**')] } };`
	for name, content := range map[string][]byte{
		"next.config.mjs":  fmt.Appendf(nil, config, s.url, remote.URL),
		"app/layout.js":    []byte(`export default ({ children }) => <html lang="en"><body>{children}</body></html>;`),
		"app/page.js":      fmt.Appendf(nil, nextPage, remote.URL),
		"app/imported.png": drawn,
		"public/local.png": drawn,
	} {
		service.WriteFile(t, app, name, content)
	}
	env := []string{"NEXT_TELEMETRY_DISABLED=1"}
	node, next := service.Tool(t, "node"), filepath.Join(*nextModules, "next/dist/bin/next")
	if build := service.Start(t, env, node, next, "build", app); build.AwaitEnd(t) != 0 {
		t.Fatal("the application was not built")
	}
	host, port, _ := net.SplitHostPort(address)
	service.Start(t, env, node, next, "start", app, "--hostname", host, "--port", port).AwaitHTTP(t, "http://"+address)
	s.runNode("next.test.js", "NEXT_URL=http://"+address)
}
