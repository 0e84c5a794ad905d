// Package schemas checks the container files with the parsers that would run them.
package schemas

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
	"sigs.k8s.io/yaml"
)

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestComposeFile(t *testing.T) {
	details := types.ConfigDetails{WorkingDir: "..", ConfigFiles: types.ToConfigFiles([]string{"../compose.yaml"})}
	if _, err := loader.LoadWithContext(t.Context(), details); err == nil {
		t.Error("it starts without secrets")
	}
	details.Environment = types.Mapping{
		"REFRACT_JWT_SECRET":  "a",
		"REFRACT_ADMIN_TOKEN": "b",
		"MINIO_PASSWORD":      "c",
		"GRAFANA_PASSWORD":    "d",
	}
	project, err := loader.LoadWithContext(t.Context(), details)
	if err != nil {
		t.Fatal(err)
	}
	if names := project.ServiceNames(); !slices.Equal(names, []string{"grafana", "minio", "prometheus", "refract"}) {
		t.Errorf("the services are %v", names)
	}
	for name, service := range project.Services {
		for _, volume := range service.Volumes {
			if _, err := os.Stat(volume.Source); volume.Type == types.VolumeTypeBind && err != nil {
				t.Errorf("%s mounts %v", name, err)
			}
		}
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s opens port %s to the network", name, port.Published)
			}
		}
	}
	tested := regexp.MustCompile(`github.com/minio/minio@\S+`).FindString(read(t, "../../scripts/install.sh"))
	if tested == "" || !strings.Contains(project.Services["minio"].Build.DockerfileInline, tested) {
		t.Errorf("MinIO is not the tested %s", tested)
	}
}

func TestKubernetesManifests(t *testing.T) {
	var (
		deployment apps.Deployment
		service    core.Service
		scaler     autoscaling.HorizontalPodAutoscaler
		budget     policy.PodDisruptionBudget
	)
	kinds := map[string]any{
		"v1 ConfigMap":                           new(core.ConfigMap),
		"apps/v1 Deployment":                     &deployment,
		"v1 Service":                             &service,
		"autoscaling/v2 HorizontalPodAutoscaler": &scaler,
		"policy/v1 PodDisruptionBudget":          &budget,
	}
	for document := range strings.SplitSeq(read(t, "../kubernetes/refract.yaml"), "\n---\n") {
		var head struct{ APIVersion, Kind string }
		_ = yaml.Unmarshal([]byte(document), &head)
		kind := head.APIVersion + " " + head.Kind
		if err := yaml.UnmarshalStrict([]byte(document), kinds[kind]); err != nil || kinds[kind] == nil {
			t.Fatalf("%s: %v", kind, err)
		}
		delete(kinds, kind)
	}
	if len(kinds) > 0 {
		t.Fatalf("missing: %v", slices.Collect(maps.Keys(kinds)))
	}
	pod := deployment.Spec.Template
	for _, selector := range []map[string]string{
		deployment.Spec.Selector.MatchLabels,
		service.Spec.Selector,
		budget.Spec.Selector.MatchLabels,
	} {
		if !maps.Equal(selector, pod.Labels) {
			t.Errorf("%v does not select the pods", selector)
		}
	}
	container := pod.Spec.Containers[0]
	for _, port := range []string{
		container.ReadinessProbe.HTTPGet.Port.StrVal,
		container.LivenessProbe.HTTPGet.Port.StrVal,
		service.Spec.Ports[0].TargetPort.StrVal,
	} {
		if !slices.ContainsFunc(container.Ports, func(p core.ContainerPort) bool { return p.Name == port }) {
			t.Errorf("the container has no port %q", port)
		}
	}
	targeted := scaler.Spec.ScaleTargetRef.Name == deployment.Name
	if !targeted || deployment.Spec.Replicas != nil || container.Resources.Requests.Cpu().IsZero() {
		t.Error("the autoscaler cannot steer the deployment")
	}
}
