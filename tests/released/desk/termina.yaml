name: desk
platform: posix-gcc
clock: 16MHz
app-folder: main
app-file: wiring
source-modules: modules
output-folder: built
efp-folder: efp
builder: make
profile: debug
enable-system-init: true
enable-system-except: false
enable-system-port: true
sys-print-output-buffer-size: 3
sys-read-input-buffer-size: 16
platform-flags:
  posix-gcc:
    enable-kbd-irq: false
  rtems5-leon3-nexysa7:
    enable-irq-2: false
  freertos10-stm32l432xx:
    enable-usart2-irq: false
