package project

import (
	"encoding/json"
	"os/exec"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/stretchr/testify/require"
)

// Go raises a service's version of a library to the highest that any of its modules requires,
// even for packages that it never imports. So each rise here is an upgrade forced on users.
var oldestVersions = map[string]string{
	"go":                                  "1.25",
	"github.com/prometheus/client_golang": "v1.20.5",
	"github.com/prometheus/client_model":  "v0.6.1",
	"github.com/prometheus/common":        "v0.55.0",
	"github.com/redis/go-redis/v9":        "v9.7.3",
	"github.com/stretchr/testify":         "v1.9.0",
	"go.opentelemetry.io/otel":            "v1.32.0",
	"go.opentelemetry.io/otel/metric":     "v1.32.0",
	"go.opentelemetry.io/otel/sdk":        "v1.32.0",
	"go.opentelemetry.io/otel/sdk/metric": "v1.32.0",
	"go.opentelemetry.io/otel/trace":      "v1.32.0",
	"golang.org/x/sync":                   "v0.7.0",
	"golang.org/x/sys":                    "v0.38.0",
	"golang.org/x/text":                   "v0.16.0",
	"google.golang.org/protobuf":          "v1.34.2",
}

func TestAServiceOnOldVersionsKeepsThem(t *testing.T) {
	output, err := exec.Command("go", "mod", "edit", "-json", root+"/go.mod").Output()
	require.NoError(t, err)
	var file struct {
		Go      string
		Require []struct{ Path, Version string }
	}
	require.NoError(t, json.Unmarshal(output, &file))

	required := map[string]string{"go": file.Go}
	for _, module := range file.Require {
		if _, promised := oldestVersions[module.Path]; promised {
			required[module.Path] = module.Version
		}
	}
	if diff := cmp.Diff(oldestVersions, required); diff != "" {
		t.Errorf("go.mod has moved from the versions that users may keep (-promised +required):\n%s", diff)
	}
}
