package remote

import (
	"embed"
	"strings"

	"github.com/redis/go-redis/v9"
)

//go:embed lua
var sources embed.FS

// None has a shebang: Redis 6 does not know it, and with one a full server would
// refuse a read outright.
var (
	readScript       = script("prelude", "tags", "spreading", "read")
	invalidateScript = script("prelude", "tags", "spreading", "invalidate")
	settleScript     = script("spreading", "settle")
	syncScript       = script("prelude", "sync")
	fillScript       = script("fill")
	releaseScript    = script("release")
	ringScript       = script("ring")
)

// script joins files of the lua folder.
func script(parts ...string) *redis.Script {
	var source strings.Builder
	for _, part := range parts {
		text, err := sources.ReadFile("lua/" + part + ".lua")
		if err != nil {
			panic(err)
		}
		source.Write(text)
	}
	return redis.NewScript(source.String())
}
