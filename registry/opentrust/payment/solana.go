package payment

import (
	"context"
	"errors"
	"math/big"
	"strings"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
	"github.com/trace-attest/trace/result"
)

const (
	solanaMainnet = "5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d" // its genesis hash
	base58        = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
)

type solana struct{}

func (solana) address(s string) (string, bool) { return s, isBase58(s, 32, 44) }
func (solana) hash(s string) (string, bool)    { return s, isBase58(s, 64, 88) }
func (solana) confirmationsNeeded() uint64     { return 32 }

func isBase58(s string, shortest, longest int) bool {
	return len(s) >= shortest && len(s) <= longest && strings.Trim(s, base58) == ""
}

type solanaStatus struct {
	Confirmations uint64           `json:"confirmations"`
	Commitment    string           `json:"confirmationStatus"`
	Err           strictjson.Value `json:"err"`
}

type solanaTransaction struct {
	Meta struct {
		Err    strictjson.Value `json:"err"`
		Before []solanaBalance  `json:"preTokenBalances"`
		After  []solanaBalance  `json:"postTokenBalances"`
	} `json:"meta"`
	Transaction struct {
		Signatures []string `json:"signatures"`
	} `json:"transaction"`
}

type solanaBalance struct {
	Mint  string `json:"mint"`
	Owner string `json:"owner"`
	Held  struct {
		Units uint64 `json:"amount,string"`
	} `json:"uiTokenAmount"`
}

func (s solana) read(ctx context.Context, n node, hash string) (tx transaction, err error) {
	var genesis string
	if err := n.call(ctx, &genesis, "getGenesisHash"); err != nil {
		return tx, err
	}
	if genesis != solanaMainnet {
		return tx, result.Refuse(CodeNetwork, "the node's genesis hash is %s, which is not Solana's main network", text.Quote(genesis))
	}
	if tx.confirmations, err = s.confirmations(ctx, n, hash); err != nil || tx.confirmations < s.confirmationsNeeded() {
		return tx, err
	}
	options := struct {
		Commitment string `json:"commitment"`
		Encoding   string `json:"encoding"`
		MaxVersion int    `json:"maxSupportedTransactionVersion"`
	}{"confirmed", "json", 0}
	var found *solanaTransaction
	switch err := n.call(ctx, &found, "getTransaction", hash, options); {
	case err != nil:
		return tx, err
	case found == nil:
		return tx, errUnknown()
	case len(found.Transaction.Signatures) == 0 || found.Transaction.Signatures[0] != hash:
		// Only the first signature names a transaction; a second must not spend it again.
		return tx, badAnswer("getTransaction", errors.New("the answer is for another transaction"))
	case signed.Present(found.Meta.Err):
		return tx, errFailed()
	}
	for _, b := range found.Meta.Before {
		tx.changes = append(tx.changes, change{b.Owner, b.Mint, new(big.Int).Neg(new(big.Int).SetUint64(b.Held.Units))})
	}
	for _, b := range found.Meta.After {
		tx.changes = append(tx.changes, change{b.Owner, b.Mint, new(big.Int).SetUint64(b.Held.Units)})
	}
	return tx, nil
}

func (s solana) confirmations(ctx context.Context, n node, hash string) (uint64, error) {
	options := struct {
		Search bool `json:"searchTransactionHistory"`
	}{true}
	var statuses struct {
		Value [1]*solanaStatus `json:"value"`
	}
	err := n.call(ctx, &statuses, "getSignatureStatuses", []string{hash}, options)
	switch status := statuses.Value[0]; {
	case err != nil:
		return 0, err
	case status == nil:
		return 0, errUnknown()
	case signed.Present(status.Err):
		return 0, errFailed()
	case status.Commitment == "finalized": // a node stops counting here
		return s.confirmationsNeeded(), nil
	default:
		return status.Confirmations, nil
	}
}
