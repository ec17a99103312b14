# Lends a node's I²C bus to the TI LED Drivers integration of Home Assistant.
#
# Include it as a package, beside an `i2c:` bus with the id `ti_led_bus`, or name
# another id in the substitution `ti_led_i2c_id`. It knows no chip. Anyone who can reach
# the node's API can use that whole bus, so turn on encryption. docs/esphome.md has the
# rest, and describes the protocol.

substitutions:
  ti_led_i2c_id: ti_led_bus

esphome:
  min_version: 2026.10.0

mdns:
  services:
    - service: _ti-led
      protocol: _tcp
      port: 6053
      txt:
        mac: !lambda |-
          char mac[MAC_ADDRESS_BUFFER_SIZE];
          get_mac_address_into_buffer(mac);
          return std::string(mac);

globals:
  # What Home Assistant has left to be run in its absence. Each script is an address, a
  # tag of four bytes, a delay in seconds of two, and steps. The node adds three bytes
  # before the steps: how far it has come, and how often the next step has failed.
  - id: ti_led_scripts
    type: std::vector<std::vector<uint8_t>>
  # When Home Assistant last called.
  - id: ti_led_heard
    type: uint32_t

api:
  actions:
    - action: ti_led_i2c
      supports_response: only
      variables:
        batch: string
      then:
        - api.respond:
            data: !lambda |-
              constexpr int TI_LED_VERSION = 1, TI_LED_REVISION = 2;
              // A batch is the version, a ticket of four bytes, and then transfers.
              // A transfer is its address, its counts to write and to read, a pause
              // in ms, and the bytes to write. With the version's top bit set, a
              // serial number of four bytes and a kind follow the ticket.
              constexpr size_t PLAIN_HEAD = 5, LONG_HEAD = 10, TRANSFER_HEAD = 4;
              constexpr uint8_t LONG_FLAG = 0x80, OPTIONAL_BIT = 0x80;
              constexpr uint8_t KIND_TRANSFERS = 0, KIND_REPLACE = 1, KIND_APPEND = 2;
              // As hex, the answers stay under the 5120 bytes at which a reply is cut.
              constexpr size_t MOST_BYTES = 1536, MOST_AT_ONCE = 64, LONGEST_PAUSE = 10;
              constexpr size_t SCRIPT_HEAD = 7, STEP_HEAD = 4, MOST_SCRIPTS = 32, MOST_SCRIPT_BYTES = 8192;
              // No transfer begins after this long, since the node's loop is waiting.
              constexpr uint32_t BUDGET_MICROS = 40000;
              constexpr uint32_t TICKET_MASK = 0x7FFFFFFF;
              // Each ticket runs one batch, so a late batch cannot follow a newer one.
              static uint32_t ticket = random_uint32() & TICKET_MASK;
              // A busy node drops replies, so the last one is kept for whoever asks again.
              static std::vector<uint8_t> last_head;
              static std::string answers;
              static uint32_t wire_micros;

              auto &scripts = id(ti_led_scripts);
              auto withdraw = [&](uint8_t address) {
                for (size_t i = scripts.size(); i--;)
                  if (scripts[i][0] == address) scripts.erase(scripts.begin() + i);
              };
              id(ti_led_heard) = millis();
              // One that has begun is spent, and its absence tells Home Assistant so.
              for (size_t i = scripts.size(); i--;)
                if (i < scripts.size() && (scripts[i][7] | scripts[i][8] | scripts[i][9])) withdraw(scripts[i][0]);

              std::vector<uint8_t> request;
              size_t head = PLAIN_HEAD;
              uint8_t kind = KIND_TRANSFERS;
              bool repeat = false;
              auto check_transfers = [&]() -> const char * {
                size_t at = head, answer_bytes = 0;
                while (at + TRANSFER_HEAD <= request.size()) {
                  const size_t writes = request[at + 1], reads = request[at + 2];
                  if (writes + reads == 0) return "malformed";
                  answer_bytes += 1 + reads;
                  if (writes > MOST_AT_ONCE || reads > MOST_AT_ONCE || request[at + 3] > LONGEST_PAUSE ||
                      answer_bytes > MOST_BYTES)
                    return "too_long";
                  at += TRANSFER_HEAD + writes;
                }
                return at == request.size() ? nullptr : "malformed";
              };
              auto check_script = [&]() -> const char * {
                size_t at = head + SCRIPT_HEAD;
                while (at + STEP_HEAD <= request.size()) {
                  const size_t op = request[at], size = request[at + 2];
                  const bool fits = op == 0 ? size >= 2 : op == 1 ? size == 3 : op == 2 && size >= 4 && size % 2 == 0;
                  if (!fits || size > MOST_AT_ONCE) return "malformed";
                  at += STEP_HEAD + size;
                }
                if (at != request.size()) return "malformed";
                size_t count = 1, bytes = request.size() - head;
                for (auto &script : scripts)
                  if (kind == KIND_APPEND || script[0] != request[head]) count++, bytes += script.size();
                return count > MOST_SCRIPTS || bytes > MOST_SCRIPT_BYTES ? "full" : nullptr;
              };
              auto refusal = [&]() -> const char * {
                if (batch.size() > 2 * MOST_BYTES) return "too_long";
                if (batch.size() < 2 || batch.size() % 2) return "malformed";
                request.resize(batch.size() / 2);
                if (parse_hex(batch.c_str(), batch.size(), request.data(), request.size()) != batch.size())
                  return "malformed";
                if ((request[0] & ~LONG_FLAG) != TI_LED_VERSION) return "version";
                if (request[0] & LONG_FLAG) {
                  head = LONG_HEAD;
                  if (request.size() < head || (kind = request[head - 1]) > KIND_APPEND) return "malformed";
                  repeat = last_head.size() == head && std::equal(last_head.begin(), last_head.end(), request.begin());
                  if (repeat) return nullptr;
                }
                if (const char *why = kind == KIND_TRANSFERS ? check_transfers() : check_script()) return why;
                if (encode_uint32(request[1], request[2], request[3], request[4]) != ticket) return "ticket";
                return nullptr;
              }();

              const bool runs = refusal == nullptr && !repeat;
              if (runs) {
                ticket = (ticket + 1) & TICKET_MASK;
                last_head.assign(request.begin(), request.begin() + head);
                answers.clear();
                wire_micros = 0;
              }
              if (runs && kind != KIND_TRANSFERS) {
                if (kind == KIND_REPLACE) withdraw(request[head]);
                if (request.size() > head + SCRIPT_HEAD) {
                  // Made at its full size, since a vector that grows doubles.
                  auto &script = scripts.emplace_back(request.size() - head + 3);
                  std::copy_n(request.begin() + head, SCRIPT_HEAD, script.begin());
                  std::copy(request.begin() + head + SCRIPT_HEAD, request.end(), script.begin() + SCRIPT_HEAD + 3);
                }
              } else if (runs) {
                // Each answer is an error code, and after a 0 the bytes that were read.
                const uint32_t began = micros();
                for (size_t at = head; at < request.size(); at += TRANSFER_HEAD + request[at + 1]) {
                  const uint8_t *transfer = request.data() + at;
                  uint8_t answer[1 + MOST_AT_ONCE] = {};
                  char hex[2 * sizeof(answer) + 1];

                  const uint32_t before = micros();
                  answer[0] = id(${ti_led_i2c_id}).write_readv(transfer[0] & ~OPTIONAL_BIT, transfer + TRANSFER_HEAD,
                                                               transfer[1], answer + 1, transfer[2]);
                  wire_micros += micros() - before;
                  const bool failed = answer[0] != i2c::ERROR_OK;
                  answers += format_hex_to(hex, sizeof(hex), answer, failed ? 1 : 1 + transfer[2]);

                  if (failed && !(transfer[0] & OPTIONAL_BIT)) break;
                  // delay() may return up to a tick early.
                  if (transfer[3]) delayMicroseconds(1000 * transfer[3]);
                  if (micros() - began >= BUDGET_MICROS) break;
                }
              }

              root["version"] = TI_LED_VERSION;
              root["ticket"] = (int) ticket;
              if (refusal != nullptr) {
                root["refused"] = std::string(refusal);
              } else {
                root["answers"] = answers;
                root["micros"] = (int) wire_micros;
              }
              if (head == LONG_HEAD) {
                std::string left;
                char hex[11];
                for (auto &script : scripts) left += format_hex_to(hex, sizeof(hex), script.data(), 5);
                root["revision"] = TI_LED_REVISION;
                root["left"] = left;
              }

interval:
  - interval: 50ms
    then:
      - lambda: |-
          // A step is its operation, an address, its size, a pause in ms, and bytes:
          // 0 writes them. 1 changes a register: its pointer, bits to keep, bits to set.
          // 2 skips steps if registers match: a pointer, a count, then masks and values.
          constexpr size_t STEPS = 10, STEP_HEAD = 4;
          constexpr uint8_t OPTIONAL_BIT = 0x80, ATTEMPTS = 3;
          constexpr uint32_t BUDGET_MICROS = 20000;
          static uint32_t paused_at = 0, pause_ms = 0;
          if (millis() - paused_at < pause_ms) return;
          pause_ms = 0;

          auto &scripts = id(ti_led_scripts);
          auto *bus = id(${ti_led_i2c_id});
          auto move_to = [](std::vector<uint8_t> &script, size_t at) {
            script[7] = (at - STEPS) >> 8, script[8] = at - STEPS, script[9] = 0;
          };
          const uint32_t began = micros();
          for (auto &script : scripts) {
            if (millis() - id(ti_led_heard) < 1000u * encode_uint16(script[5], script[6])) continue;
            size_t at;
            while ((at = STEPS + encode_uint16(script[7], script[8])) < script.size()) {
              const uint8_t *step = script.data() + at, *data = step + STEP_HEAD;
              const uint8_t address = step[1] & ~OPTIONAL_BIT, count = step[0] == 1 ? 1 : step[2] / 2 - 1;
              uint8_t found[32] = {}, skip = 0;
              auto error = step[0] == 0 ? bus->write_readv(address, data, step[2], nullptr, 0)
                                        : bus->write_readv(address, data, 1, found, count);
              if (error == i2c::ERROR_OK && step[0] == 1) {
                const uint8_t changed[] = {data[0], (uint8_t) ((found[0] & data[1]) | data[2])};
                error = bus->write_readv(address, changed, 2, nullptr, 0);
              } else if (step[0] == 2) {
                skip = data[1];
                for (size_t i = 0; i < count; i++)
                  if ((found[i] & data[2 + 2 * i]) != data[3 + 2 * i]) skip = 0;
              }
              if (error != i2c::ERROR_OK && !(step[1] & OPTIONAL_BIT)) {
                // What follows relies on this step, so the chip is given up without it.
                if (++script[9] == ATTEMPTS)
                  for (auto &other : scripts)
                    if (other[0] == script[0]) move_to(other, other.size());
                return;
              }
              for (size_t i = 0; i <= skip && at < script.size(); i++) at += STEP_HEAD + script[at + 2];
              move_to(script, at);
              paused_at = millis(), pause_ms = step[3] ? step[3] + 1 : 0;
              if (pause_ms || micros() - began >= BUDGET_MICROS) return;
            }
          }
