package tiered_test

import (
	"context"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNoScriptNeedsRedis7(t *testing.T) {
	in := join(t, startRedis(t), options{})
	sent := make(chan string, 1)
	in.intercept(invalidateScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		if cmd.Name() == "eval" {
			sent <- cmd.Args()[1].(string)
		}
		return send(ctx, cmd)
	})
	require.NoError(t, in.Delete(background, "k"))
	assert.NotContains(t, receive(t, sent), "#!lua")
}

// Each server has its own words. These have the forms of Valkey's and of Redis 6's.
func TestDenialsOfOtherServersAreRecognised(t *testing.T) {
	s := startRedis(t)
	for _, words := range []string{
		"ERR ACL failure in script: User app has no permissions to run the 'hmget' command script: 0123, on @user_script:29.",
		"ERR Error running script (call to f_0123): @user_script:29: @user_script: 29: The user executing the script can't run this command or subcommand",
	} {
		client := s.Client()
		newTap(client).intercept(syncScript, func(ctx context.Context, _ redis.Cmder, _ redis.ProcessHook) error {
			return s.Admin.Eval(ctx, "return {err = ARGV[1]}", nil, words).Err()
		})
		require.ErrorContains(t, refusal(t, client, func(o *options) { o.StartOffline = true }), "the tier needs scripts")
	}
}

func TestAServerThatNeverAllowsINFOIsNotToldToAllowIt(t *testing.T) {
	err := refusal(t, startRedis(t, "--rename-command", "INFO", "").Client(), nil)
	require.ErrorContains(t, err, "Redis Cloud never allow it, so set SkipRollbackCheck")
	assert.NotContains(t, err.Error(), "ACL")
}

func TestAServerWithoutStreamsIsRefused(t *testing.T) {
	require.ErrorContains(t, refusal(t, startRedis(t, "--rename-command", "XRANGE", "").Client(), nil), "the tier needs scripts, streams")
}

// docs/redis-operations.md says this of backups.
func TestOnlyAFirstBackupOverTheWireEmptiesTheCache(t *testing.T) {
	s := startRedis(t, "--repl-backlog-ttl", "0")
	backUp := func() {
		host, port, _ := strings.Cut(s.Addr, ":")
		output, err := exec.Command("redis-cli", "-h", host, "-p", port, "--rdb", filepath.Join(t.TempDir(), "dump.rdb")).CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	in := join(t, s, options{})
	survives := func(event func()) bool {
		in.awaitSync()
		in.load("k", returning("v"))
		event()
		return join(t, s, options{}).get("k") == "v"
	}
	assert.Equal(t, []bool{true, false, true}, []bool{survives(func() { s.Do("SAVE") }), survives(backUp), survives(backUp)})
}
