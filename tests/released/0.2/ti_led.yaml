# Lends a node's I²C bus to the TI LED Drivers integration of Home Assistant.
#
# Include it as a package, beside an `i2c:` bus with the id `ti_led_bus`. It knows no
# chip. Anyone who can reach the node's API can use that whole bus, so turn on
# encryption. docs/esphome.md has the rest, and describes the protocol.

esphome:
  min_version: 2026.10.0

api:
  actions:
    - action: ti_led_i2c
      supports_response: only
      variables:
        batch: string
      then:
        - api.respond:
            data: !lambda |-
              constexpr int TI_LED_VERSION = 1;
              // A batch is the version, a ticket of four bytes, and then transfers.
              // A transfer is its address, its counts to write and to read, a pause
              // in ms, and the bytes to write.
              constexpr size_t BATCH_HEAD = 5, TRANSFER_HEAD = 4;
              constexpr uint8_t OPTIONAL_BIT = 0x80;
              // As hex, the answers stay under the 5120 bytes at which a reply is cut.
              constexpr size_t MOST_BYTES = 1536, MOST_AT_ONCE = 64, LONGEST_PAUSE = 10;
              // No transfer begins after this long, since the node's loop is waiting.
              constexpr uint32_t BUDGET_MICROS = 40000;
              constexpr uint32_t TICKET_MASK = 0x7FFFFFFF;
              // Each ticket runs one batch, so a late batch cannot follow a newer one.
              static uint32_t ticket = random_uint32() & TICKET_MASK;

              std::vector<uint8_t> request;
              auto refusal = [&]() -> const char * {
                if (batch.size() > 2 * MOST_BYTES) return "too_long";
                if (batch.size() < 2 || batch.size() % 2) return "malformed";
                request.resize(batch.size() / 2);
                if (parse_hex(batch.c_str(), batch.size(), request.data(), request.size()) != batch.size())
                  return "malformed";
                if (request[0] != TI_LED_VERSION) return "version";

                size_t at = BATCH_HEAD, answer_bytes = 0;
                while (at + TRANSFER_HEAD <= request.size()) {
                  const size_t writes = request[at + 1], reads = request[at + 2];
                  if (writes + reads == 0) return "malformed";
                  answer_bytes += 1 + reads;
                  if (writes > MOST_AT_ONCE || reads > MOST_AT_ONCE || request[at + 3] > LONGEST_PAUSE ||
                      answer_bytes > MOST_BYTES)
                    return "too_long";
                  at += TRANSFER_HEAD + writes;
                }
                if (at != request.size()) return "malformed";
                if (encode_uint32(request[1], request[2], request[3], request[4]) != ticket) return "ticket";
                return nullptr;
              }();

              root["version"] = TI_LED_VERSION;
              if (refusal != nullptr) {
                root["ticket"] = (int) ticket;
                root["refused"] = std::string(refusal);
                return;
              }
              ticket = (ticket + 1) & TICKET_MASK;

              // Each answer is an error code, and after a 0 the bytes that were read.
              std::string answers;
              uint32_t wire_micros = 0;
              const uint32_t began = micros();
              for (size_t at = BATCH_HEAD; at < request.size(); at += TRANSFER_HEAD + request[at + 1]) {
                const uint8_t *transfer = request.data() + at;
                uint8_t answer[1 + MOST_AT_ONCE] = {};
                char hex[2 * sizeof(answer) + 1];

                const uint32_t before = micros();
                answer[0] = id(ti_led_bus).write_readv(transfer[0] & ~OPTIONAL_BIT, transfer + TRANSFER_HEAD,
                                                       transfer[1], answer + 1, transfer[2]);
                wire_micros += micros() - before;
                const bool failed = answer[0] != i2c::ERROR_OK;
                answers += format_hex_to(hex, sizeof(hex), answer, failed ? 1 : 1 + transfer[2]);

                if (failed && !(transfer[0] & OPTIONAL_BIT)) break;
                // delay() may return up to a tick early.
                if (transfer[3]) delayMicroseconds(1000 * transfer[3]);
                if (micros() - began >= BUDGET_MICROS) break;
              }
              root["ticket"] = (int) ticket;
              root["answers"] = answers;
              root["micros"] = (int) wire_micros;
