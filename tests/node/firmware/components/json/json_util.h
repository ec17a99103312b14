// A flat object of integers and plain strings, which is all that the package writes.
#pragma once
#include <string>

namespace ArduinoJson {
struct JsonObject {
  struct Member {
    std::string *text;
    void operator=(int value) { *text += std::to_string(value); }
    void operator=(const std::string &value) { *text += '"' + value + '"'; }
  };

  std::string *text;
  Member operator[](const char *key) {
    *text += std::string(text->empty() ? "\"" : ",\"") + key + "\":";
    return {text};
  }
};
}  // namespace ArduinoJson
using ArduinoJson::JsonObject;

namespace esphome::json {
struct JsonBuilder {
  std::string text;
  JsonObject root() { return {&text}; }
  // ESPHome cuts a reply at this length.
  std::string serialize() { return ('{' + text + '}').substr(0, 5120); }
};
}  // namespace esphome::json
