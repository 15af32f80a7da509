package appraisal

import (
	"fmt"
	"io/fs"
	"testing"
	"testing/fstest"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

func TestOATRIssuersWithoutARegistryFail(t *testing.T) {
	a := audit{Verifier: &Verifier{trust: Trust{OATR: OATRTrust{Issuers: []string{"acme"}}}}}
	if found := a.appraiseOATR(); found.vouches || found.check.Result != result.Fail || found.check.Code != oatr.CodeRegistryMissing {
		t.Errorf("got %+v", found)
	}
}

func TestOATRTokensInOddFolders(t *testing.T) {
	crowded := fstest.MapFS{}
	for i := range limits.OATRTokens + 1 {
		crowded[fmt.Sprintf("attestations/%d.jwt", i)] = &fstest.MapFile{}
	}
	_, err := oatrTokenFiles(crowded)
	testkit.WantCode(t, err, oatr.CodeTokenMalformed)
	for _, folder := range []fs.FS{nil, fstest.MapFS{"attestations": {Mode: fs.ModeNamedPipe}}, fstest.MapFS{"attestations/passport-00.json": {}}} {
		_, err := oatrTokenFiles(folder)
		testkit.WantCode(t, err, oatr.CodeTokenMissing)
	}
	a := audit{in: Input{Folder: fstest.MapFS{"a.jwt": {Data: make([]byte, limits.OATRTokenFile+1)}}}}
	_, err = a.auditOATRToken("a.jwt", oatr.Expect{})
	testkit.WantCode(t, err, oatr.CodeTokenMalformed)
}
