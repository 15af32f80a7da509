package payment

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// transferTopic is the Keccak-256 of "Transfer(address,address,uint256)".
const transferTopic = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"

// Lengths in bytes.
const addressSize, wordSize = 20, 32

// evm reads Ethereum and the networks that share its API.
type evm struct{ chainID quantity }

func (evm) address(s string) (string, bool) { return hexOf(s, addressSize) }
func (evm) hash(s string) (string, bool)    { return hexOf(s, wordSize) }
func (evm) confirmationsNeeded() uint64     { return 2 }

func hexOf(s string, size int) (string, bool) {
	s = strings.ToLower(s)
	digits, prefixed := strings.CutPrefix(s, "0x")
	return s, prefixed && len(digits) == 2*size && strings.Trim(digits, "0123456789abcdef") == ""
}

// A quantity is a number in the API's notation, "0x1b4".
type quantity uint64

func (q *quantity) UnmarshalText(s []byte) error {
	digits, prefixed := strings.CutPrefix(string(s), "0x")
	n, err := strconv.ParseUint(digits, 16, 63)
	if err != nil || !prefixed {
		return fmt.Errorf("found %s, want a number in hex", text.Quote(string(s)))
	}
	*q = quantity(n)
	return nil
}

type evmReceipt struct {
	Hash   string    `json:"transactionHash"`
	Block  *quantity `json:"blockNumber"`
	Status *quantity `json:"status"`
	Logs   []evmLog  `json:"logs"`
}

type evmLog struct {
	Contract string   `json:"address"`
	Topics   []string `json:"topics"`
	Data     string   `json:"data"`
	Removed  bool     `json:"removed"`
}

func (e evm) read(ctx context.Context, n node, hash string) (tx transaction, err error) {
	var chainID, head quantity
	if err := n.call(ctx, &chainID, "eth_chainId"); err != nil {
		return tx, err
	}
	if chainID != e.chainID {
		return tx, result.Refuse(CodeNetwork, "the node is on chain %d, and the passport asks for chain %d", chainID, e.chainID)
	}
	// The head is read first, so that a reorganisation in between cannot add confirmations.
	if err := n.call(ctx, &head, "eth_blockNumber"); err != nil {
		return tx, err
	}
	var receipt *evmReceipt
	switch err := n.call(ctx, &receipt, "eth_getTransactionReceipt", hash); {
	case err != nil:
		return tx, err
	case receipt == nil || receipt.Block == nil:
		return tx, errUnknown()
	case !strings.EqualFold(receipt.Hash, hash) || receipt.Status == nil:
		return tx, badAnswer("eth_getTransactionReceipt", errors.New("the receipt is for another transaction, or has no status"))
	case *receipt.Status != 1:
		return tx, errFailed()
	case head >= *receipt.Block:
		tx.confirmations = uint64(head-*receipt.Block) + 1
	}
	for _, log := range receipt.Logs {
		tx.changes = append(tx.changes, log.changes()...)
	}
	return tx, nil
}

// changes returns both sides of an ERC-20 transfer, and nothing for other events.
func (l evmLog) changes() []change {
	if l.Removed || len(l.Topics) != 3 || !strings.EqualFold(l.Topics[0], transferTopic) {
		return nil
	}
	from, fromOK := hexOf(l.Topics[1], wordSize)
	to, toOK := hexOf(l.Topics[2], wordSize)
	value, valueOK := hexOf(l.Data, wordSize)
	if !fromOK || !toOK || !valueOK {
		return nil
	}
	units, _ := new(big.Int).SetString(value, 0) // hex, as just checked
	address := func(word string) string { return "0x" + word[len(word)-2*addressSize:] }
	contract := strings.ToLower(l.Contract)
	return []change{{address(from), contract, new(big.Int).Neg(units)}, {address(to), contract, units}}
}
