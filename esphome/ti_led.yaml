# Lends a node's I²C bus to the TI LED Drivers integration of Home Assistant, and plays
# the endless effects that it is left.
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
        # All zeros on an RP2040 with Ethernet. The node is then known by its name.
        mac: !lambda |-
          char mac[MAC_ADDRESS_BUFFER_SIZE];
          get_mac_address_into_buffer(mac);
          return std::string(mac);

# All state and timers live in this one action. A user's `globals:` or `interval:`,
# written as one mapping, would replace a list of the same name in this package.
api:
  actions:
    - action: ti_led_i2c
      supports_response: only
      variables:
        batch: string
      then:
        - api.respond:
            data: !lambda |-
              constexpr int TI_LED_VERSION = 1, TI_LED_REVISION = 3;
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
              // The `::` keeps every local name and parameter from hiding the user's id.
              static i2c::I2CBus *const bus = ::id(${ti_led_i2c_id});
              // What Home Assistant has left to be run in its absence. Each script is an
              // address, a tag of four bytes, a delay in seconds of two, and steps. The node
              // adds three bytes before the steps: how far it has come, and how often the
              // next step has failed.
              static std::vector<std::vector<uint8_t>> scripts;
              // When Home Assistant last called.
              static uint32_t heard_at;

              // A loop is its period in µs of four bytes, a count of outputs, those, and
              // tables. An output is an address, a register, its table's offset and its lag
              // of two bytes each, and its last value. A table is a count of two bytes, and
              // knots: a time of two bytes, and a value. Times and lags are in 10 ms.
              constexpr size_t LOOP_HEAD = 5, OUTPUT_BYTES = 7, KNOT_BYTES = 3;
              constexpr uint8_t GAIN_BIT = 0x80, HOLD_BIT = 0x80;
              // Each loop counts for more than its bytes.
              constexpr int MOST_LOOP_BYTES = 8192, LOOP_OVERHEAD = 48;
              // The room that is offered leaves the first free. Nothing is accepted that would
              // leave less than the second. The difference is for a long call's own buffers.
              constexpr int SPARE_HEAP = 8192, LEAST_HEAP = 3072;
              // A write to this reserved address is an order about loops, and is not sent.
              constexpr uint8_t PLAYER_ADDRESS = 0x7F;
              struct Loop {
                std::vector<uint8_t> body;
                uint32_t tag, size, played, played_at;
                uint8_t chip, failures;
                bool started;
                uint32_t period() { return encode_uint32(body[0], body[1], body[2], body[3]); }
                size_t count() { return started ? body[4] : 0; }
                uint8_t *output(size_t i) { return body.data() + LOOP_HEAD + OUTPUT_BYTES * i; }
                size_t outputs_left() {
                  size_t left = 0;
                  for (size_t i = 0; i < count(); i++) left += output(i)[0] != 0;
                  return left;
                }
              };
              static std::vector<Loop> loops;

              static auto stop_loops = [](uint8_t chip) {
                for (size_t i = loops.size(); i--;)
                  if (loops[i].chip == chip) loops.erase(loops.begin() + i);
              };
              static auto free_heap = []() -> int {
                return RAMAllocator<uint8_t>(RAMAllocator<uint8_t>::ALLOC_INTERNAL).get_max_free_block_size();
              };
              static auto loop_bytes_left = []() {
                int left = MOST_LOOP_BYTES;
                for (auto &loop : loops) left -= loop.size + LOOP_OVERHEAD;
                return left;
              };
              static auto is_playable = [](Loop &loop) {
                const size_t size = loop.body.size();
                if (size != loop.size || size < LOOP_HEAD || !loop.period() || loop.period() >> 30) return false;
                if (!loop.body[4] || LOOP_HEAD + OUTPUT_BYTES * loop.body[4] > size) return false;
                for (size_t i = 0; i < loop.body[4]; i++) {
                  const uint8_t *out = loop.output(i);
                  const size_t at = encode_uint16(out[2], out[3]);
                  if (at + 2 + KNOT_BYTES > size || 10000u * encode_uint16(out[4], out[5]) >= loop.period()) return false;
                  const uint8_t *table = loop.body.data() + at;
                  const size_t knots = encode_uint16(table[0], table[1]);
                  if (!knots || at + 2 + KNOT_BYTES * knots > size || (table[2] & ~HOLD_BIT) || table[3]) return false;
                }
                return true;
              };
              // An order is its kind, and then:
              // 0 stops loops: a chip.
              // 1 takes registers out of loops: an address, a first register and a count, repeated.
              // 2 loads a piece of a loop: a chip, a tag (4), the size (2), the offset (2), and bytes.
              // 3 starts a loop: a chip, a tag (4), the µs played (4), and perhaps the clock (4) then.
              // A script's loops may exceed MOST_LOOP_BYTES, since scripts have their own limit.
              static auto obey = [](const uint8_t *order, size_t size, bool from_script) {
                if (order[0] == 0 && size == 2) {
                  stop_loops(order[1]);
                  return true;
                }
                if (order[0] == 1 && size % 3 == 1) {
                  for (size_t n = loops.size(); n--;) {
                    for (size_t i = 0; i < loops[n].count(); i++) {
                      uint8_t *out = loops[n].output(i);
                      for (const uint8_t *run = order + 1; run < order + size; run += 3)
                        if ((out[0] & ~GAIN_BIT) == run[0] && out[1] >= run[1] && out[1] < run[1] + run[2]) out[0] = 0;
                    }
                    if (loops[n].started && !loops[n].outputs_left()) loops.erase(loops.begin() + n);
                  }
                  return true;
                }
                if (size < 10 || order[1] >= PLAYER_ADDRESS) return false;
                const uint32_t tag = encode_uint32(order[2], order[3], order[4], order[5]);
                auto loop = std::find_if(loops.begin(), loops.end(),
                                         [&](Loop &each) { return each.chip == order[1] && each.tag == tag; });
                if (order[0] == 2) {
                  const size_t whole = encode_uint16(order[6], order[7]), at = encode_uint16(order[8], order[9]);
                  if (!at) {
                    if (loop != loops.end()) loops.erase(loop);
                    const int needed = whole + LOOP_OVERHEAD;
                    if (needed > free_heap() - LEAST_HEAP || (!from_script && needed > loop_bytes_left())) return false;
                    loop = loops.insert(loops.end(), Loop{{}, tag, (uint32_t) whole, 0, 0, order[1], 0, false});
                    loop->body.reserve(whole);
                  }
                  if (loop == loops.end() || at != loop->body.size() || at + size - 10 > loop->size) return false;
                  loop->body.insert(loop->body.end(), order + 10, order + size);
                  return true;
                }
                if (order[0] != 3 || (size != 10 && size != 14) || loop == loops.end() || !is_playable(*loop)) return false;
                const int64_t period = loop->period();
                int64_t played = encode_uint32(order[6], order[7], order[8], order[9]);
                loop->played_at = millis();
                if (size == 14) {
                  // The clock has 31 bits, and the time may be a little in the future.
                  const uint32_t then = encode_uint32(order[10], order[11], order[12], order[13]);
                  played += 1000 * (int64_t) ((int32_t) ((loop->played_at - then) << 1) / 2);
                }
                loop->played = (played % period + period) % period;
                loop->started = true;
                return true;
              };

              // A value runs straight from one knot to the next, unless that knot holds.
              static auto look_up = [](const uint8_t *table, uint32_t time) -> uint8_t {
                const size_t count = encode_uint16(table[0], table[1]);
                auto knot = [&](size_t i) { return table + 2 + KNOT_BYTES * i; };
                auto time_of = [&](size_t i) -> uint32_t { return encode_uint16(knot(i)[0] & ~HOLD_BIT, knot(i)[1]); };
                size_t low = 0, high = count;
                while (high - low > 1) (time_of((low + high) / 2) <= time ? low : high) = (low + high) / 2;
                if (high == count || knot(low)[0] & HOLD_BIT) return knot(low)[2];
                const uint32_t done = time - time_of(low), left = time_of(high) - time;
                return (knot(low)[2] * left + knot(high)[2] * done + (done + left) / 2) / (done + left);
              };
              // Writes a loop's changed registers. Returns the µs that a failed write took, or 0.
              static auto play_frame = [](Loop &loop) -> uint32_t {
                constexpr size_t LONGEST_BURST = 32, SMALL_GAP = 2;
                // The clock picks the values, so a late frame does not slow the loop.
                const uint32_t now = millis(), period = loop.period();
                loop.played = (loop.played + 1000ull * (now - loop.played_at)) % period;
                loop.played_at = now;
                const size_t count = loop.count();
                uint8_t wanted[255];
                for (size_t i = 0; i < count; i++) {
                  const uint8_t *out = loop.output(i);
                  const uint32_t lag = 10000u * encode_uint16(out[4], out[5]);
                  const uint32_t at = loop.played < lag ? loop.played + period - lag : loop.played - lag;
                  wanted[i] = out[0] ? look_up(loop.body.data() + encode_uint16(out[2], out[3]), at / 10000) : out[6];
                }
                // Light is a gain times a duty. Gains fall first and rise last, so nothing flashes.
                for (int pass = 0; pass < 3; pass++) {
                  auto is_due = [&](size_t i) {
                    const uint8_t *out = loop.output(i);
                    return wanted[i] != out[6] && pass == (!(out[0] & GAIN_BIT) ? 1 : wanted[i] < out[6] ? 0 : 2);
                  };
                  for (size_t first = 0, end; first < count; first = end) {
                    end = first + 1;
                    if (!is_due(first)) continue;
                    const uint8_t *out = loop.output(first);
                    for (size_t i = end; i < count && i - first < LONGEST_BURST && i - end <= SMALL_GAP; i++) {
                      if (loop.output(i)[0] != out[0] || loop.output(i)[1] != out[1] + i - first) break;
                      if (is_due(i)) end = i + 1;
                    }
                    uint8_t burst[1 + LONGEST_BURST] = {out[1]};
                    for (size_t i = first; i < end; i++) burst[1 + i - first] = is_due(i) ? wanted[i] : loop.output(i)[6];
                    const uint32_t before = micros();
                    if (bus->write_readv(out[0] & ~GAIN_BIT, burst, 1 + end - first, nullptr, 0) != i2c::ERROR_OK)
                      return micros() - before + 1;
                    for (size_t i = first; i < end; i++) loop.output(i)[6] = burst[1 + i - first];
                    loop.failures = 0;
                  }
                }
                return 0;
              };
              auto play_loops = []() {
                constexpr uint8_t ATTEMPTS = 3;
                constexpr uint32_t FRAME_BUDGET_MICROS = 20000, REST_AFTER_FAILURE = 40, STUCK_MICROS = 500000;
                static uint32_t rest_began = 0, rest_micros = 0;
                static size_t next = 0;
                if (micros() - rest_began < rest_micros) return;
                const uint32_t began = micros();
                uint32_t lost = 0;
                for (size_t turn = loops.size(); turn-- && !lost && micros() - began < FRAME_BUDGET_MICROS;) {
                  Loop &loop = loops[next %= loops.size()];
                  if (!loop.started || !(lost = play_frame(loop))) next++;
                  else if (++loop.failures == ATTEMPTS) stop_loops(loop.chip);
                }
                // A write that fails this slowly has met a stuck bus, and blocks the node.
                if (lost >= STUCK_MICROS) loops.clear();
                // Resting as long as the frame took leaves half the bus to the rest.
                rest_began = micros();
                rest_micros = loops.empty() ? 0 : rest_began - began + REST_AFTER_FAILURE * lost;
              };
              static auto carry = [](uint8_t address, const uint8_t *data, size_t size, uint8_t *found, size_t count,
                                     bool from_script) {
                if (address != PLAYER_ADDRESS || count) return bus->write_readv(address, data, size, found, count);
                return obey(data, size, from_script) ? i2c::ERROR_OK : i2c::ERROR_INVALID_ARGUMENT;
              };

              // A step is its operation, an address, its size, a pause in ms, and bytes:
              // 0 writes them. 1 changes a register: its pointer, bits to keep, bits to set.
              // 2 skips steps if registers match: a pointer, a count, then masks and values.
              auto run_scripts = []() {
                constexpr size_t STEPS = 10;
                constexpr uint8_t ATTEMPTS = 3;
                constexpr uint32_t SCRIPT_BUDGET_MICROS = 20000;
                static uint32_t paused_at = 0, pause_ms = 0;
                if (millis() - paused_at < pause_ms) return;
                pause_ms = 0;

                auto move_to = [](std::vector<uint8_t> &script, size_t at) {
                  script[7] = (at - STEPS) >> 8, script[8] = at - STEPS, script[9] = 0;
                };
                const uint32_t began = micros();
                for (auto &script : scripts) {
                  if (millis() - heard_at < 1000u * encode_uint16(script[5], script[6])) continue;
                  size_t at;
                  while ((at = STEPS + encode_uint16(script[7], script[8])) < script.size()) {
                    // A batch that is still on its way was made for the chip as it was.
                    if (at == STEPS) ticket = (ticket + 1) & TICKET_MASK;
                    const uint8_t *step = script.data() + at, *data = step + STEP_HEAD;
                    const uint8_t address = step[1] & ~OPTIONAL_BIT, count = step[0] == 1 ? 1 : step[2] / 2 - 1;
                    uint8_t found[32] = {}, skip = 0;
                    auto error = step[0] == 0 ? carry(address, data, step[2], nullptr, 0, true)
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
                    if (pause_ms || micros() - began >= SCRIPT_BUDGET_MICROS) return;
                  }
                }
              };
              static bool timers_started = false;
              if (!timers_started) {
                timers_started = true;
                App.scheduler.set_interval(&scripts, 50, run_scripts);
                // An interval is armed again once it has run, so 20 would give under 50 frames a second.
                App.scheduler.set_interval(&loops, 19, play_loops);
              }

              auto withdraw = [&](uint8_t address) {
                for (size_t i = scripts.size(); i--;)
                  if (scripts[i][0] == address) scripts.erase(scripts.begin() + i);
              };
              heard_at = millis();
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
                  const bool is_order = (request[at] & ~OPTIONAL_BIT) == PLAYER_ADDRESS && !reads;
                  if ((writes > MOST_AT_ONCE && !is_order) || reads > MOST_AT_ONCE || request[at + 3] > LONGEST_PAUSE ||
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
                  const bool is_order = (request[at + 1] & ~OPTIONAL_BIT) == PLAYER_ADDRESS && op == 0;
                  if (!fits || (size > MOST_AT_ONCE && !is_order)) return "malformed";
                  at += STEP_HEAD + size;
                }
                if (at != request.size()) return "malformed";
                size_t count = 1, bytes = request.size() - head;
                if (at > head + SCRIPT_HEAD && (int) bytes > free_heap() - LEAST_HEAP) return "full";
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
                  const uint8_t address = transfer[0] & ~OPTIONAL_BIT;
                  answer[0] = carry(address, transfer + TRANSFER_HEAD, transfer[1], answer + 1, transfer[2], false);
                  if (address != PLAYER_ADDRESS) wire_micros += micros() - before;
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
                // Each chip that has loops, with a sum that changes when they do.
                std::string playing;
                for (auto loop = loops.begin(); loop != loops.end(); loop++) {
                  auto is_same_chip = [&](Loop &other) { return other.chip == loop->chip; };
                  if (std::any_of(loops.begin(), loop, is_same_chip)) continue;
                  uint32_t sum = 0;
                  for (auto &other : loops) sum += is_same_chip(other) ? other.tag * (1 + other.outputs_left()) : 0;
                  const uint8_t entry[] = {loop->chip, (uint8_t) (sum >> 24), (uint8_t) (sum >> 16), (uint8_t) (sum >> 8), (uint8_t) sum};
                  playing += format_hex_to(hex, sizeof(hex), entry, sizeof(entry));
                }
                root["loops"] = playing;
                // Scripts come first, since Home Assistant can play a loop itself.
                int heap = free_heap() - SPARE_HEAP - (int) MOST_SCRIPT_BYTES;
                for (auto &script : scripts) heap += script.size();
                root["room"] = std::max(0, std::min(loop_bytes_left(), heap));
                root["clock"] = (int) (millis() & 0x7FFFFFFF);
              }
