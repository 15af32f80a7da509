package opentrust_test

import (
	"context"
	"crypto/tls"
	"io"
	"log"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

const passportPath = ot.PassportsPath + ot.Slug

// A deployment is a registry with one good tool, and a clock.
type deployment struct {
	*ot.Registry
	t      *testing.T
	issuer *ot.Issuer
	now    time.Time
}

func deploy(t *testing.T) *deployment {
	d := &deployment{ot.NewRegistry(t), t, ot.NewIssuer(t, "registry"), ot.Noon()}
	d.Put(ot.KeysPath, d.issuer.KeyFile())
	d.Put(passportPath, d.issuer.Passport(`"cache_ttl_seconds":1000`))
	d.pass(0)
	return d
}

// pass moves the clock, and has the registry sign its list again.
func (d *deployment) pass(seconds time.Duration) {
	d.now = d.now.Add(seconds * time.Second)
	d.Put(ot.ListPath, d.issuer.List(5, d.now))
}

func (d *deployment) client(config opentrust.ClientConfig) *opentrust.Client {
	config.URL, config.Now = d.URL+"/", func() time.Time { return d.now }
	client, err := opentrust.NewClient(config)
	testkit.Check(d.t, err)
	return client
}

func (d *deployment) want(client *opentrust.Client, purpose opentrust.Purpose, code result.Code) {
	d.t.Helper()
	tool, err := client.Tool(d.t.Context(), ot.Slug)
	if err == nil {
		err = opentrust.Rules{}.MayCall(tool, purpose, d.now)
	}
	testkit.WantCode(d.t, err, code)
}

func TestClientCachesEachDocumentForItsTime(t *testing.T) {
	d := deploy(t)
	client := d.client(opentrust.ClientConfig{})
	for _, step := range []struct {
		seconds time.Duration
		want    [3]int
	}{{0, [3]int{1, 1, 1}}, {299, [3]int{1, 1, 1}}, {1, [3]int{1, 1, 2}}, {700, [3]int{1, 2, 3}}, {2600, [3]int{2, 3, 4}}} {
		d.pass(step.seconds)
		var callers sync.WaitGroup
		for range 4 {
			callers.Go(func() { d.want(client, opentrust.Payment, result.OK) })
		}
		callers.Wait()
		if got := [3]int{d.Requests(ot.KeysPath), d.Requests(passportPath), d.Requests(ot.ListPath)}; got != step.want {
			t.Errorf("at %s: keys, passport and list were asked for %v times, want %v", d.now, got, step.want)
		}
	}
}

func TestClientReplacesAListThatAgesOutInTheCache(t *testing.T) {
	d := deploy(t)
	d.Put(ot.ListPath, d.issuer.List(5, d.now.Add(-590*time.Second)))
	client := d.client(opentrust.ClientConfig{})
	d.want(client, opentrust.Payment, result.OK)
	d.pass(11)
	d.want(client, opentrust.Payment, result.OK)
}

func TestClientThroughAnOutage(t *testing.T) {
	d := deploy(t)
	client := d.client(opentrust.ClientConfig{})
	d.want(client, opentrust.Payment, result.OK)
	d.SetDown(true)
	d.pass(400)
	d.want(client, opentrust.Read, result.OK)
	d.want(client, opentrust.Payment, opentrust.CodeOffline)
	if got := d.Requests(ot.ListPath); got != 2 {
		t.Errorf("the list was asked for %d times, want a pause after the failure", got)
	}
	d.pass(601)
	d.want(client, opentrust.Read, opentrust.CodeOffline)
	d.want(d.client(opentrust.ClientConfig{}), opentrust.Read, opentrust.CodeOffline)
	d.SetDown(false)
	d.pass(15)
	d.want(client, opentrust.Payment, result.OK)
}

func TestACallerWhoGivesUpIsNoOutage(t *testing.T) {
	d := deploy(t)
	client := d.client(opentrust.ClientConfig{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := client.Tool(ctx, ot.Slug)
	testkit.WantCode(t, err, opentrust.CodeOffline)
	d.want(client, opentrust.Payment, result.OK)
}

func TestRollbackIsRefusedAfterARestart(t *testing.T) {
	d, dir := deploy(t), t.TempDir()
	restart := func(list []byte, want result.Code) {
		t.Helper()
		state, err := opentrust.OpenState(dir)
		testkit.Check(t, err)
		d.Put(ot.ListPath, list)
		_, err = d.client(opentrust.ClientConfig{State: state}).List(t.Context())
		testkit.WantCode(t, err, want)
	}
	restart(d.issuer.List(5, d.now), result.OK)
	restart(d.issuer.List(4, d.now), opentrust.CodeListRollback)
	// A list that fails a check must not move the mark.
	restart(ot.NewIssuer(t, "registry").List(99, d.now), opentrust.CodeSignatureInvalid)
	restart(d.issuer.List(99, d.now.Add(-time.Hour)), opentrust.CodeListStale)
	restart(d.issuer.List(99, d.now, `"passports":[{}]`), result.Malformed)
	restart(d.issuer.List(5, d.now), result.OK)
}

func TestRollbackCannotLiftARevocation(t *testing.T) {
	d := deploy(t)
	client := d.client(opentrust.ClientConfig{Refresh: time.Second})
	d.Put(ot.ListPath, d.issuer.List(6, d.now, ot.Revokes(ot.Slug, d.now)))
	d.want(client, opentrust.Read, opentrust.CodeRevoked)
	d.pass(1)
	d.want(client, opentrust.Read, opentrust.CodeRevoked)
	_, err := client.List(t.Context())
	testkit.WantCode(t, err, opentrust.CodeListRollback)
}

func TestClientFollowsARotationUnlessKeysArePinned(t *testing.T) {
	d := deploy(t)
	following, pinned := d.client(opentrust.ClientConfig{}), d.client(opentrust.ClientConfig{Keys: d.issuer.Keys()})
	d.want(following, opentrust.Payment, result.OK)
	old := d.issuer
	d.issuer = ot.NewIssuer(t, "registry-next")
	d.Put(ot.KeysPath, []byte(`{"keys":[`+d.issuer.Key()+","+old.Key(`"status":"rotated"`)+`]}`))
	d.pass(1000)
	d.want(following, opentrust.Payment, result.OK)
	_, err := pinned.List(t.Context())
	testkit.WantCode(t, err, opentrust.CodeKeyUnknown)
}

func TestACachedPassportFallsWithItsKey(t *testing.T) {
	for _, dropped := range []bool{false, true} {
		d := deploy(t)
		client := d.client(opentrust.ClientConfig{})
		d.want(client, opentrust.Read, result.OK)
		old := "," + d.issuer.Key(`"status":"revoked"`)
		if dropped {
			old = ""
		}
		d.issuer = ot.NewIssuer(t, "registry-next")
		d.Put(ot.KeysPath, []byte(`{"keys":[`+d.issuer.Key()+old+`]}`))
		d.pass(300)
		d.want(client, opentrust.Read, opentrust.CodeKeyRevoked)
	}
}

func TestClientGetsTheToolThatItAskedFor(t *testing.T) {
	d := deploy(t)
	client := d.client(opentrust.ClientConfig{})
	d.Put(ot.PassportsPath+"other", d.issuer.Passport())
	d.Put(passportPath+"?version=1.2.0", d.issuer.Passport())
	d.Put(passportPath+"?version=1.1.0", d.issuer.Passport())
	for name, want := range map[string]result.Code{
		ot.Slug: result.OK, ot.Slug + "@1.2.0": result.OK, ot.Slug + "@1.1.0": opentrust.CodePassportOther,
		"other": opentrust.CodePassportOther, "absent": opentrust.CodePassportUnknown, "../x": result.Malformed,
	} {
		_, err := client.Tool(t.Context(), name)
		testkit.WantCode(t, err, want)
	}
	d.Put(passportPath, nil)
	d.pass(1000)
	d.want(client, opentrust.Read, opentrust.CodePassportUnknown)
}

func TestClientGathersTwoLevelsOfDependencies(t *testing.T) {
	d := deploy(t)
	for slug, needs := range map[string]string{ot.Slug: ot.Needs("a"), "a": ot.Needs(ot.Slug, "b"), "b": ot.Needs("c")} {
		d.Put(ot.PassportsPath+slug, d.issuer.Passport(ot.Named(slug), needs))
	}
	tool, err := d.client(opentrust.ClientConfig{}).Tool(t.Context(), ot.Slug)
	testkit.Check(t, err)
	testkit.WantCheck(t, assess(opentrust.Rules{}, tool), opentrust.CheckDependencies, result.Pass, result.OK)
	if len(tool.Dependencies) != 2 || d.Requests(ot.PassportsPath+"c") != 0 {
		t.Errorf("gathered %v", tool.Dependencies)
	}
}

func TestClientDemandsTLS12AndANamedRegistry(t *testing.T) {
	_, err := opentrust.NewClient(opentrust.ClientConfig{})
	testkit.WantError(t, err, "name the registry")
	_, err = opentrust.NewClient(opentrust.ClientConfig{URL: "http://registry.example"})
	testkit.WantError(t, err, "want an https URL")

	server := httptest.NewUnstartedServer(deploy(t))
	server.TLS = &tls.Config{MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS11}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	client, err := opentrust.NewClient(opentrust.ClientConfig{URL: server.URL})
	testkit.Check(t, err)
	_, err = client.Keys(t.Context())
	testkit.WantError(t, err, "protocol version")
}
