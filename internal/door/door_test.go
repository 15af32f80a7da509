package door_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/trace-attest/trace/internal/door"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestOffLoopbackATokenIsRequired(t *testing.T) {
	_, err := door.Listen("0.0.0.0:0", false)
	testkit.WantError(t, err, "add --token-file")

	request := httptest.NewRequest(http.MethodGet, "http://localhost/", nil)
	elsewhere := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)})
	testkit.WantError(t, door.Admit(request.WithContext(elsewhere), ""), "without a token")
}

func TestAPortAloneMeansLoopback(t *testing.T) {
	for _, address := range []string{"0", ":0"} {
		listener, err := door.Listen(address, true)
		testkit.Check(t, err)
		if !door.IsLocal(listener.Addr()) {
			t.Errorf("%s listens on %s", address, listener.Addr())
		}
		testkit.Check(t, listener.Close())
	}
}

func TestOnlyAStaleSocketIsReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	first, err := door.Listen("unix:"+path, false)
	testkit.Check(t, err)
	_, err = door.Listen("unix:"+path, false)
	testkit.WantError(t, err, "in use")
	first.(*net.UnixListener).SetUnlinkOnClose(false)
	testkit.Check(t, first.Close())
	second, err := door.Listen("unix:"+path, false)
	testkit.Check(t, err)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
	testkit.Check(t, second.Close())
}
