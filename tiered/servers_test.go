package tiered_test

import (
	"context"
	"errors"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnMiniredis(t *testing.T) {
	t.Parallel()
	for _, partitions := range []int{1, 2} {
		server := miniredis.RunT(t)
		connect := func() instance {
			client := redis.NewClient(&redis.Options{Addr: server.Addr(), ContextTimeoutEnabled: true})
			t.Cleanup(func() { client.Close() })
			return joinWith(t, client, options{Partitions: partitions})
		}
		a, b, tags := connect(), connect(), colliding()
		for _, invalidate := range []func() error{
			func() error { return a.Delete(background, "k") },
			func() error { return a.InvalidateTags(background, tags[0]) },
			func() error { return a.Clear(background) },
		} {
			a.load("k", a.tagged("v", tags[0]))
			require.NoError(t, a.InvalidateTags(background, tags[1]))
			assert.Equal(t, "v", b.get("k"))
			require.NoError(t, invalidate())
			eventually(t, func() bool { return b.get("k") == "" })
			a.awaitSync()
		}
		require.ErrorIs(t, receive(t, a.start("k0", failing(errOrigin))).err, errOrigin)
		require.NoError(t, a.Set(background, "k0", "set"))
		values, err := b.GetOrLoadAll(background, numbered(3), returningAll("v"))
		require.NoError(t, err)
		assert.Equal(t, map[string]string{"k0": "set", "k1": "v", "k2": "v"}, values)
		server.FastForward(2 * time.Hour)
		assert.Empty(t, connect().get("k1"))
		assert.Equal(t, []uint64{0, 0}, []uint64{a.redis().Errors + b.redis().Errors, a.redis().Gaps + b.redis().Gaps})
		require.NoError(t, errors.Join(a.Close(), b.Close()))
	}
}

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
