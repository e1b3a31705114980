//! The tables against data sheets, and against each other. `tests/chips` sets them beside
//! avr-libc.

use super::*;

fn device(name: &str) -> Device {
    Device::find(name).unwrap()
}

fn dividers(name: &str, timer: &str) -> Vec<(u32, u32)> {
    let timer = device(name).timers().find(|own| own.peripheral.name == timer).unwrap();
    timer.dividers.iter().map(|divider| (divider.select, divider.divisor)).collect()
}

#[test]
fn every_row_parses_and_matches_the_data_sheet() {
    assert_eq!(Device::all().count(), table::device_rows().count());
    let uno = device("ATmega328P");
    assert_eq!(
        (uno.flash_bytes, uno.flash_page_bytes, uno.ram_start, uno.ram_bytes, uno.eeprom_bytes),
        (32768, 128, 256, 2048, 1024)
    );
    assert_eq!(uno.signature, [0x1E, 0x95, 0x0F]);
    assert!(uno.vectors().any(|vector| vector == ("USART_RX", 18)));
    assert!(Device::find("atmega328q").unwrap_err().contains("`atmega328p`"));
}

#[test]
fn only_the_oldest_devices_lack_break() {
    let lacking: Vec<_> = Device::all().filter(|it| !it.has_break()).map(|it| it.name).collect();
    assert_eq!(lacking, ["atmega8", "atmega8515", "atmega8535", "atmega8a", "attiny26"]);
}

#[test]
fn registers_and_bits_are_found_by_name() {
    let uno = device("atmega328p");
    let counter = uno.register("TCNT1").unwrap();
    assert_eq!((counter.address, counter.bytes), (0x84, 2));
    let control = uno.register("TCCR1B").unwrap();
    assert_eq!(control.caption, "Timer/Counter1 Control Register B");
    let bits = ["CS12", "WGM12", "WGM13", "ICNC1", "WGM10"].map(|name| control.bit(name));
    assert_eq!(bits, [Some(2), Some(3), Some(4), Some(7), None]);
    assert_eq!(uno.register("WDTCSR").unwrap().bit("WDP3"), Some(5));
    assert_eq!(uno.register("PORTA"), None);
    assert_eq!(device("atxmega32a4").register("DMA_CH1_CTRLA").unwrap().address, 0x120);
    assert_eq!(device("atmega4809").register("TCA0_SINGLE_PER").unwrap().address, 0xA26);
}

#[test]
fn a_shared_register_has_the_bits_of_all_its_peripherals() {
    let mask = device("attiny85").peripheral("TC0").unwrap().register("TIMSK").unwrap();
    assert_eq!([mask.bit("OCIE0A"), mask.bit("OCIE1A")], [Some(4), Some(6)]);
}

#[test]
fn timers_have_their_own_dividers() {
    let usual = [(1, 1), (2, 8), (3, 64), (4, 256), (5, 1024)];
    let asynchronous = [(1, 1), (2, 8), (3, 32), (4, 64), (5, 128), (6, 256), (7, 1024)];
    for name in ["atmega328p", "atmega8", "atmega128rfa1", "ata6612c"] {
        assert_eq!(dividers(name, "TC0"), usual, "{name}");
        assert_eq!(dividers(name, "TC2"), asynchronous, "{name}");
    }
    for name in ["attiny87", "attiny167", "ata5272", "ata5505", "ata6616c", "ata6617c", "ata664251"]
    {
        assert_eq!(dividers(name, "TC0"), asynchronous, "{name}");
    }
    assert_eq!(dividers("atmega328pb", "TC3"), usual);
    assert_eq!(dividers("atmega32u4", "TC4")[6], (7, 64));
    assert_eq!(dividers("attiny85", "TC1")[14], (15, 16384));
    assert_eq!(dividers("atxmega32a4", "TCC0")[4], (5, 64));
    assert_eq!(dividers("atmega4809", "TCB0"), [(0, 1), (1, 2)]);
}

#[test]
fn serial_ports_are_in_order() {
    let ports = |name: &str, status: &str| -> Vec<(u32, u32)> {
        let ports = device(name).serial_ports();
        ports
            .map(|it| (it.peripheral.register(status).unwrap().address, it.receive_vector))
            .collect()
    };
    assert_eq!(ports("atmega2560", "UCSRA"), [(0xC0, 25), (0xC8, 36), (0xD0, 51), (0x130, 54)]);
    assert_eq!(ports("atmega32u4", "UCSRA"), [(0xC8, 25)]);
    assert_eq!(ports("attiny2313", "UCSRA"), [(0x2B, 7)]);
    assert_eq!(ports("atxmega32e5", "STATUS"), [(0x8C1, 23), (0x9C1, 40)]);
    assert_eq!(ports("attiny85", "UCSRA"), []);
}

#[test]
fn vectors_are_named_by_peripheral_and_keep_their_short_names() {
    let names = ["TCC0_OVF", "TCC0_CCA", "INT14", "PORTC_INT0"];
    assert_eq!(names.map(|name| device("atxmega32a4").vector(name).unwrap()), [14, 16, 14, 2]);
    let names = ["PORTA_PORT", "PORTB_PORT", "PORT", "USART3_RXC", "RXC"];
    assert_eq!(names.map(|name| device("atmega4809").vector(name).unwrap()), [6, 34, 6, 37, 17]);
    assert!(device("atmega4809").interrupts().all(|(name, _)| name.contains('_')));
    assert_eq!(device("at90pwm3b").vector("RESERVED15"), Some(14));
    assert!(device("at90pwm3b").interrupts().all(|(_, number)| number != 14));
}

#[test]
fn every_device_is_whole_and_names_each_thing_once() {
    for device in Device::all() {
        let name = device.name;
        for (vector, number) in device.vectors() {
            let namesakes = device.vectors().filter(|(own, _)| own.eq_ignore_ascii_case(vector));
            assert_eq!(namesakes.count(), 1, "{name}: {vector}");
            let is_reserved = vector.starts_with("RESERVED") || vector == "NOT_USED";
            let is_raised = device.interrupts().any(|(_, own)| own == number);
            assert!(is_raised != is_reserved, "{name}: {vector}");
        }
        let registers = device.registers();
        let names: std::collections::BTreeSet<_> = registers.iter().map(|it| &it.name).collect();
        assert_eq!(names.len(), registers.len(), "{name}");
        let status = registers.iter().find(|register| register.name.ends_with("SREG")).unwrap();
        assert_eq!(status.address, device.status_register(), "{name}");
        let usarts = device.peripherals().filter(|it| it.name.starts_with("USART")).count();
        // Some XMEGAs are described with one more USART than they have, and no vectors for it.
        let spare = usize::from(name.starts_with("atxmega"));
        assert!(usarts - device.serial_ports().count() <= spare, "{name}");
    }
}
