// physiostate: ECG, PPG and GSR from an Arduino Uno at 500 Hz, in checked frames at 250000 baud.
// Tested in an emulator, not on a board. Wiring, safety and the frame format: docs/hardware.md.
//
// Electrodes connect a person to the computer: run it on its battery, or use a USB isolator.

#include <Arduino.h>

const uint8_t ECG_PIN = A0;             // AD8232 OUTPUT
const uint8_t GSR_PIN = A2;             // Grove GSR SIG
const uint8_t PPG_PIN = A5;             // PulseSensor signal
const uint8_t LEAD_OFF_PLUS_PIN = 10;   // AD8232 LO+
const uint8_t LEAD_OFF_MINUS_PIN = 11;  // AD8232 LO-

const uint8_t PROTOCOL_VERSION = 1;
const uint16_t RATE_HZ = 500;
const uint32_t BAUD = 250000;     // exact at 16 MHz, where 115200 is 2.1 % off
const uint8_t GSR_READINGS = 50;  // 100 ms: whole periods of both 50 Hz and 60 Hz mains

struct __attribute__((packed)) Frame {
  uint8_t sync[2];
  uint32_t counter;
  uint16_t ecg;  // bit 15 is LO+, bit 14 is LO-
  uint16_t ppg;
  uint16_t gsrSum;
  uint32_t checksum;
};

volatile uint32_t ticks = 0;
uint32_t sampledTicks = 0;
uint16_t gsrReadings[GSR_READINGS];
uint16_t gsrSum = 0;
uint8_t oldestGsr = 0;
char banner[40];
uint8_t bannerLength;
uint16_t framesToBanner = 0;

ISR(TIMER1_COMPA_vect) { ticks++; }

// CRC-32 as in zlib. With 16 bits, a bad cable would let a wrong frame through about once an hour.
uint32_t crc32(const void *data, uint8_t length) {
  const uint8_t *next = (const uint8_t *)data;
  uint32_t crc = 0xFFFFFFFF;
  while (length--) {
    crc ^= *next++;
    for (uint8_t shift = 0; shift < 8; shift++) {
      crc = crc & 1 ? (crc >> 1) ^ 0xEDB88320 : crc >> 1;
    }
  }
  return ~crc;
}

// All channels share one hold capacitor, so the first reading still carries the channel before.
uint16_t readSettled(uint8_t pin) {
  analogRead(pin);
  return analogRead(pin);
}

void addGsrReading() {
  uint16_t reading = readSettled(GSR_PIN);
  gsrSum += reading - gsrReadings[oldestGsr];
  gsrReadings[oldestGsr] = reading;
  oldestGsr = (oldestGsr + 1) % GSR_READINGS;
}

// Waiting for room would slow the sampling unseen; a frame left out shows in the counter.
void sendIfRoom(const void *data, uint8_t length) {
  if (Serial.availableForWrite() >= length) {
    Serial.write((const uint8_t *)data, length);
  }
}

void startTimer() {
  noInterrupts();
  TIMSK0 = 0;  // the interrupt behind millis() would delay some samples
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11);  // restart at OCR1A, counting at F_CPU / 8
  OCR1A = F_CPU / 8 / RATE_HZ - 1;
  TCNT1 = 0;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
  interrupts();
}

void setup() {
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);
  Serial.begin(BAUD);
  bannerLength = sprintf(banner, "physiostate v%u %uHz", PROTOCOL_VERSION, RATE_HZ);
  bannerLength += sprintf(banner + bannerLength, " %08lX\r\n", crc32(banner, bannerLength));
  for (uint8_t i = 0; i < GSR_READINGS; i++) {
    addGsrReading();
  }
  startTimer();
}

void loop() {
  noInterrupts();
  uint32_t now = ticks;
  interrupts();
  if (now == sampledTicks) {
    return;
  }
  sampledTicks = now;

  Frame frame = {{0xA5, 0x5A}, now - 1, 0, 0, 0, 0};
  frame.ecg = readSettled(ECG_PIN);
  frame.ppg = readSettled(PPG_PIN);
  addGsrReading();
  frame.gsrSum = gsrSum;
  if (digitalRead(LEAD_OFF_PLUS_PIN)) frame.ecg |= 0x8000;
  if (digitalRead(LEAD_OFF_MINUS_PIN)) frame.ecg |= 0x4000;
  frame.checksum = crc32(&frame, sizeof frame - sizeof frame.checksum);

  if (framesToBanner-- == 0) {  // every second, for a host that connects without resetting the board
    sendIfRoom(banner, bannerLength);
    framesToBanner = RATE_HZ - 1;
  }
  sendIfRoom(&frame, sizeof frame);
}
